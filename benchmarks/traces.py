"""What a stored log costs the run, and what its download costs the server."""

from statistics import median

from benchmarks.models.in_lindley import MODELS
from benchmarks.process import peak_bytes
from benchmarks.report import Ratio, Report, figure, progress, table
from benchmarks.serving import Client, deployed

EVENTS = 10_000_000
JOB = {"model": MODELS["mm1"], "stop": {"events": EVENTS}, "replications": 1, "method": "events"}
FORMATS = {"csv": 1, "jsonl": 0, "parquet": None}
"""With the lines that each has besides its rows."""


def run(rounds: int) -> Report:
    report, times, peaks = Report(), [], {}
    with deployed("embedded") as deployment:
        server = deployment.serve()
        client = Client(server.port)
        for seed in range(1 + rounds):
            progress(f"Traces: round {seed} of {rounds}")
            (plain, without), (traced, with_log) = (
                client.results(JOB | {"seed": seed, "trace": trace})
                for trace in ({"replications": 0}, {"max_events": EVENTS})
            )
            times += [(without, with_log)] * (seed > 0)
            if plain["metrics"] != traced["metrics"]:
                report.faults.append("Storing the log changed the results.")
        path = client.ask("/v1/jobs?limit=1")["items"][0]["links"]["events"]
        server.stop()
        for form, more in FORMATS.items():
            progress(f"Traces: downloading {form}")
            server = deployment.serve()  # a new one, whose peak is the download's
            before, reply, lines = peak_bytes(server.pid), Client(server.port).open(f"{path}?format={form}"), 0
            while chunk := reply.read(2**20):
                lines += chunk.count(b"\n")
            peaks[form] = before / 1e6, peak_bytes(server.pid) / 1e6
            server.stop()
            if more is not None and lines != EVENTS + more:
                report.faults.append(f"The log as {form} has {lines:,} lines.")
    row = [figure(median(column)) for column in zip(*times, strict=True)]
    report.tables += [
        table(["seconds, POST to results", "with no log", "with its log"], [[f"{EVENTS:,} events", *row]]),
        table(
            ["the server's peak, MB", "at the start", "after the download"],
            [[form, *map(figure, sizes)] for form, sizes in peaks.items()],
        ),
    ]
    share, peak = (
        median(100 * without / with_log for without, with_log in times),
        max(after for _, after in peaks.values()),
    )
    report.ratios += [
        Ratio("A run with all its log stored", "one with none", share, 25, unit="%"),
        Ratio("The server's memory in downloading 10 million events", "", peak, 300, is_cost=True, unit=" MB"),
    ]
    return report
