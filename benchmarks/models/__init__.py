"""The same models, written once for each simulator.

A model is a function of a number of customers and a seed. It starts empty, serves that many, and returns an `Answer`.
"""

from typing import NamedTuple

ARRIVAL_RATE = 0.9
SERVICE_RATE = 1.0
MANY_ARRIVALS, MANY_SERVERS = 95, 100

STATIONS, NETWORK_RATE = 10, 0.6
FEEDBACK = 0.25  # the share who go from the last station back to the first

CALLS = {"urgent": 1.2, "routine": 2.8}  # a minute, in order of priority
TALK, PATIENCE, SHIFT = 5, 4, 480  # minutes
AGENTS = (18, 24, 20)  # in each shift

BAR_RATE, BAR_SERVICE, BAR_CLOSES = 1, 0.2, 10


class Answer(NamedTuple):
    served: int
    value: float
