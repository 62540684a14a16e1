"""Small requests: a tiny job's round trip, and exact estimates a second."""

import asyncio
import itertools
import json
import re
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any

import httpx

from benchmarks.models.in_lindley import MODELS
from benchmarks.report import Ratio, Report, figure, progress, table
from benchmarks.serving import LINDLEY, MODES, NAMES, served
from benchmarks.workloads import erlang_c_time_in_system
from engine.local import simulate
from tests.processes import Server, environment, free_port

TINY = {"model": MODELS["mm1"], "stop": {"departures": 100}, "replications": 10}
MOST_ROUND_TRIPS = {"embedded": 25, "distributed": 50}
JOBS_A_ROUND = 40

CONNECTIONS, SECONDS, AGENTS = 16, 1.5, 12


def timed(work: Callable[..., Any], *arguments: Any) -> float:
    began = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - began


def tiny_job(mode: str, rounds: int) -> Report:
    """A client's own time is in both round trips, so the ratio depends on the client."""
    progress(f"Tiny jobs, {NAMES[mode]}")
    report, seeds, rows = Report(), itertools.count(), []
    with (
        served(mode, workers=2) as bare,
        httpx.Client(base_url=f"http://127.0.0.1:{bare.port}", headers=bare.headers, trust_env=False) as usual,
    ):

        def finish(job: dict[str, Any]) -> None:
            if usual.post("/v1/jobs", json=job).json()["status"] != "succeeded":
                raise RuntimeError("a tiny job did not succeed")

        clients = {"httpx": (lambda path: usual.get(path).json(), finish), "`http.client`": (bare.ask, bare.finish)}
        for name, (ask, run_job) in clients.items():
            pings, jobs = [], []
            for _ in range(rounds):
                pings += [timed(ask, "/healthz") for _ in range(5 * JOBS_A_ROUND)]
                jobs += [timed(run_job, TINY | {"seed": next(seeds)}) for _ in range(JOBS_A_ROUND)]
            ping, job = median(pings), median(jobs)
            rows.append([f"{NAMES[mode]}, from {name}", figure(1000 * ping), figure(1000 * job)])
            title = f"A tiny job's round trip, {rows[-1][0]}"
            report.ratios.append(Ratio(title, "`/healthz`", job / ping, MOST_ROUND_TRIPS[mode], is_cost=True))
        last = TINY | {"seed": next(seeds)}
        if bare.results(last)[0] != simulate(last).model_dump(mode="json"):
            report.faults.append(f"A tiny job, {NAMES[mode]}, does not give the engine's answer.")
    report.tables.append(table(["round trip, ms", "`/healthz`", "a tiny job"], rows))
    return report


LOADS = (9 + step * 1e-6 for step in itertools.count())
"""No question is asked twice."""


async def flood(port: int) -> tuple[float, list[tuple[float, bytes]]]:
    """Replies a second, and each load with its reply. It speaks bare HTTP, so that the server is the limit."""
    replies, began = [], time.perf_counter()

    async def ask_again_and_again() -> None:
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        while time.perf_counter() - began < SECONDS:
            load = next(LOADS)
            body = json.dumps({"model": MODELS["mm1"] | {"arrivals": {"rate": load}, "servers": AGENTS}})
            head = f"POST /v1/estimates HTTP/1.1\r\nHost: localhost\r\nContent-Length: {len(body)}\r\n\r\n"
            writer.write((head + body).encode())
            head = await reader.readuntil(b"\r\n\r\n")
            if not head.startswith(b"HTTP/1.1 200"):
                raise RuntimeError(head)
            replies.append((load, await reader.readexactly(int(re.search(rb"content-length: (\d+)", head)[1]))))
        writer.close()

    await asyncio.gather(*(ask_again_and_again() for _ in range(CONNECTIONS)))
    return len(replies) / (time.perf_counter() - began), replies


def estimates(rounds: int) -> Report:
    progress("Exact estimates")
    report, rates, port = Report(), [], free_port()
    command = [
        LINDLEY.with_name("python"),
        "-m",
        "uvicorn",
        "benchmarks.empty_app:app",
        "--app-dir",
        Path(__file__).parents[1],
    ]
    with (
        served("embedded") as client,
        tempfile.TemporaryDirectory() as folder,
        Server([*command, "--port", port], port, folder, env=environment()),
    ):
        for _ in range(rounds):
            (ours, replies), (empty, _) = asyncio.run(flood(client.port)), asyncio.run(flood(port))
            rates.append((ours, empty))
            for load, reply in replies:
                if (
                    not abs(
                        json.loads(reply)["metrics"]["time_in_system"]["mean"] - erlang_c_time_in_system(load, AGENTS)
                    )
                    < 1e-9
                ):
                    report.faults = [f"The estimate at load {load} is not Erlang C's."]
    row = [figure(median(column)) for column in zip(*rates, strict=True)]
    report.tables.append(table(["requests/s", "exact estimates", "an empty route"], [["one process", *row]]))
    share = median(100 * ours / empty for ours, empty in rates)
    report.ratios.append(
        Ratio("Exact `/v1/estimates`, requests a second", "an empty FastAPI route", share, 100 / 3, unit="%")
    )
    return report


def run(rounds: int) -> Report:
    return sum((tiny_job(mode, rounds) for mode in MODES), estimates(rounds))
