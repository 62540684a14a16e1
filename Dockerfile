FROM python:3.11-slim

ENV PATH=/opt/lindley/bin:$PATH \
    LINDLEY_CACHE_DIR=/var/cache/lindley \
    LINDLEY_DATA_DIR=/var/lib/lindley \
    PYTHONUNBUFFERED=1

WORKDIR /usr/src/lindley
COPY requirements/runtime.txt requirements/
RUN python -m venv /opt/lindley
RUN pip install --no-cache-dir --only-binary :all: --require-hashes -r requirements/runtime.txt

COPY . .
RUN pip install --no-cache-dir --no-deps .

# The cache stays writable: machine code is made for one kind of processor, and another compiles its own.
RUN useradd --uid 10001 --user-group --create-home lindley \
    && install -d -o lindley -g lindley /var/cache/lindley /var/lib/lindley
USER 10001:10001
WORKDIR /var/lib/lindley
RUN lindley compile

EXPOSE 8000
CMD ["lindley", "serve", "--host", "0.0.0.0", "--port", "8000"]
