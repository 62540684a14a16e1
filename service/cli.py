"""The `lindley` command. Each subcommand imports what it needs when it runs, so that the others start quickly."""

import json
import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer
from rich.console import Console
from rich.text import Text

from service.report import progress_bar, show_results

if TYPE_CHECKING:
    from store.database import Database
    from worker.settings import Settings

app = typer.Typer(
    help="Discrete-event simulation as a service.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
errors = Console(stderr=True, soft_wrap=True, highlight=False)

JobFile = Annotated[Path, typer.Argument(metavar="FILE", help="A job in YAML or JSON, or - for standard input.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print the results document in place of a table.")]


@app.command()
def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535)] = 8000,
) -> None:
    """Serve the API. With no LINDLEY_BROKER_URL it runs the jobs too."""
    import uvicorn

    from service.app import create_app
    from service.backend import Backend, workers_for

    settings = read_settings()
    database = open_database(settings)
    if not settings.broker_url:
        prepare_kernel()
    if host not in ("127.0.0.1", "localhost", "::1"):
        say(f"Warning: there is no authentication. Anyone who can reach {host} can read, run and delete jobs.")
    backend = Backend(settings, database, workers_for(database, settings))
    uvicorn.run(create_app(backend), host=host, port=port, timeout_graceful_shutdown=3)


@app.command()
def worker() -> None:
    """Run jobs for a server that has the same LINDLEY_DATABASE_URL and LINDLEY_BROKER_URL."""
    settings = read_settings()
    if not settings.broker_url:
        fail("LINDLEY_BROKER_URL is not set. A server with no broker runs its jobs itself, and needs no worker.")
    from worker.celery_worker import run_worker

    database = open_database(settings)
    prepare_kernel()
    say(f"Starting {settings.concurrency} worker process(es).")
    raise typer.Exit(run_worker(database, settings, settings.broker_url))


@app.command()
def run(file: JobFile, as_json: AsJson = False) -> None:
    """Run a job here, with no server, and show its results."""
    from engine.compile.program import compile_job
    from engine.failures import SimulationError
    from engine.local import simulate
    from engine.spec.document import read_document
    from engine.spec.job import parse_job
    from engine.spec.problems import SpecError

    settings = read_settings()
    with failing_on(SpecError):
        spec = compile_job(parse_job(read_document(read_file(file))).seeded()).spec
    prepare_kernel()
    with failing_on(SimulationError, f" The seed was {spec.seed}."), progress_bar(errors, spec.first_wave()) as advance:
        results = simulate(spec, settings.concurrency, settings.limits(), advance)
    show(spec.document(), results.model_dump(mode="json"), as_json)


@app.command()
def submit(
    file: JobFile,
    url: Annotated[str, typer.Option(envvar="LINDLEY_URL", help="The server's address.")] = "http://127.0.0.1:8000",
    as_json: AsJson = False,
) -> None:
    """Run a job on a server, wait for it, and show its results. Interrupting this leaves the job running."""
    from service.client import Client, ServerError

    client = Client(url)
    with failing_on(ServerError):
        job = client.post_job(read_file(file))
        say(f"Job {client.url}/v1/jobs/{job['id']}")
        with progress_bar(errors, job["progress"]["total"]) as advance:
            while job["status"] in ("queued", "running"):
                job = client.job(job["id"])
                advance(job["progress"]["fraction"] * job["progress"]["total"])
        if job["status"] != "succeeded":
            fail(job["error"]["message"] if job["error"] else f"The job was {job['status']}.")
        show(job["spec"], client.results(job["id"]), as_json)


@app.command()
def migrate() -> None:
    """Bring the database's tables up to date. `serve` and `worker` do this too as they start."""
    open_database(read_settings()).close()
    say("The database is up to date.")


@app.command("compile")
def compile_kernel() -> None:
    """Compile the simulation kernel now, so that the first job or start does not wait for it."""
    prepare_kernel()
    say("The kernel is ready.")


def say(message: str) -> None:
    errors.print(Text(message.encode(errors="backslashreplace").decode()))


def fail(message: str) -> NoReturn:
    say(message)
    raise typer.Exit(1)


@contextmanager
def failing_on(kind: type[Exception], hint: str = "") -> Iterator[None]:
    try:
        yield
    except kind as error:
        fail(f"{error}{hint}")


def show(spec: dict[str, Any], results: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print(json.dumps(results, indent=2))
    else:
        show_results(Console(highlight=False), spec, results)


def read_file(file: Path) -> bytes:
    try:
        return sys.stdin.buffer.read() if str(file) == "-" else file.read_bytes()
    except OSError as error:
        fail(f"Cannot read {file}: {error.strerror}.")


def read_settings() -> "Settings":
    from pydantic import ValidationError

    from engine.spec.problems import explain
    from worker.settings import Settings

    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(levelname)s %(message)s")
    try:
        return Settings()
    except ValidationError as error:
        fail("\n".join(f"LINDLEY_{one.field.upper()}: {one.message}" for one in explain(error).problems))


def open_database(settings: "Settings") -> "Database":
    from sqlalchemy.exc import DBAPIError

    from store import schema
    from store.database import Database, UnusableUrlError

    try:
        database = Database(settings.database_url)
        schema.migrate(database)
    except UnusableUrlError as error:
        fail(f"LINDLEY_DATABASE_URL: {error}")
    except (DBAPIError, OSError, schema.NewerSchemaError) as error:
        fail(f"Cannot open the database (LINDLEY_DATABASE_URL, LINDLEY_DATA_DIR): {getattr(error, 'orig', error)}")
    return database


def prepare_kernel() -> None:
    from engine.simulator import kernel_is_cached, load_kernel

    if not kernel_is_cached():
        say("Compiling the simulation kernel. This takes under a minute, and is done once.")
    load_kernel()
