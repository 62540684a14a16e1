"""Running the files in examples/, and comparing them with answers from outside Lindley."""

import re
from functools import cache
from pathlib import Path

from engine.spec.document import read_document
from tests.running import assert_near, replicate

EXAMPLES = Path(__file__).parents[2] / "examples"


def document(name):
    return read_document((EXAMPLES / f"{name}.yaml").read_bytes())


@cache
def run(name):
    job = document(name)
    return replicate(job, job.get("replications", 30))


def quoted(name):
    """The table of metrics in an example's opening comment, with the figures as they are written."""
    rows = dict(re.findall(r"^#   (\S+) +([\d.]+)$", (EXAMPLES / f"{name}.yaml").read_text(), re.MULTILINE))
    assert rows, "the comment gives no answers"
    return rows


def assert_exact_answers(name, answers):
    """The example agrees with every answer, and those that its comment gives are rounded correctly."""
    for metric, answer in answers.items():
        try:
            assert_near(run(name)[metric], answer)
        except AssertionError as error:
            error.add_note(f"in {metric}")
            raise
    for metric, figure in quoted(name).items():
        assert figure == f"{answers[metric]:.{len(figure.partition('.')[2])}f}", metric


def assert_same_mean(ours, theirs):
    assert_near(ours, theirs.mean(), theirs.std() / len(theirs) ** 0.5)
