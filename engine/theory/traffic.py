"""The traffic equations."""

from engine.compile.program import Program


def overloads(program: Program) -> dict[str, float]:
    """The load of each station whose line grows without bound."""
    return {}
