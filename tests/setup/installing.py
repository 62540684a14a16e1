"""What the tests of installing share."""

import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
WHEELS = ROOT / ".tools" / "wheels"
PYTHON = Path(sys.executable).resolve()  # the one outside our virtual environment

# Customers come at 1, 2, 3 and 4 and each takes 2, so they start at 1, 3, 5 and 7.
JOB = {"model": {"kind": "queue", "arrivals": {"interarrival": 1}, "service": 2}, "stop": {"arrivals": 4}}
MEAN_WAIT = (0 + 1 + 2 + 3) / 4


def sh(command, cwd, env):
    """Its standard output. It must succeed."""
    ended = subprocess.run(command, shell=isinstance(command, str), cwd=cwd, env=env, capture_output=True, text=True)
    assert ended.returncode == 0, f"{command}\n{ended.stdout}\n{ended.stderr}"
    return ended.stdout


def assert_serves(server):
    assert server.get("/web/app.js").text
    assert len(server.now("/v1/examples")["items"]) > 20
    assert server.results(server.post(JOB))["metrics"]["wait"]["mean"] == MEAN_WAIT
    assert "swagger" in server.get("/docs").text
