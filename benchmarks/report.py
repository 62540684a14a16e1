"""Markdown for standard output, ready to paste into the docs. Progress goes to standard error."""

import os
import platform
import re
import sys
from importlib.metadata import version
from pathlib import Path

PACKAGES = ("Numba", "cimba", "SimPy", "Ciw")


def progress(message: str) -> None:
    print(message, file=sys.stderr)


def figure(value: float) -> str:
    """Three significant digits, and no exponent."""
    return f"{float(f'{value:.3g}'):,.10g}"


def table(header: list[str], rows: list[list[str]]) -> str:
    rule = ["---", *["---:"] * (len(header) - 1)]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in [header, rule, *rows])


def machine() -> str:
    versions = ", ".join(f"{package} {version(package)}" for package in PACKAGES)
    return (
        f"{processor()}, {os.cpu_count()} cores, {platform.system()} {platform.machine()}, "
        f"load average {os.getloadavg()[0]:.1f} at the start.\nPython {platform.python_version()}, {versions}."
    )


def processor() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"^model name\s*: (.+)", info.read_text(), re.MULTILINE) if info.exists() else None
    return named[1] if named else platform.processor() or "Unknown processor"
