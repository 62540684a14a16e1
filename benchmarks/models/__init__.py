"""The same models, written once for each simulator.

A model is a function of a number of customers and a seed. It starts empty, serves that many, and returns an `Answer`.
"""

from typing import NamedTuple

ARRIVAL_RATE = 0.9
SERVICE_RATE = 1.0


class Answer(NamedTuple):
    served: int
    value: float
