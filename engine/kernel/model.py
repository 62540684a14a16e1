"""The rows that describe a model. The compiler writes them and the kernel only reads them."""

from enum import IntEnum

import numpy as np

from engine.kernel.records import Record

NEVER = 2**62
ROUNDING = 2.0**-50  # the relative error that a few floating-point operations can make

# A tabulated quantile function has a polynomial for each piece of each halving of the distance to 0, then to 1.
OCTAVES = 53
PIECE_BITS = 3
PIECES = OCTAVES << PIECE_BITS
TERMS = 8

# A quantile indicator keeps this many observations, and then turns to buckets that span 2**-96 to 2**96.
EXACT_SAMPLE = 100_000
BUCKET_BITS = 9
BUCKETS = 192 << BUCKET_BITS
SAMPLE_WIDTH = EXACT_SAMPLE + BUCKETS


class Family(IntEnum):
    """How a uniform number becomes a variate."""

    CONSTANT = 0
    EXPONENTIAL = 1
    UNIFORM = 2
    TABULATED = 3  # polynomial pieces in `numbers`; form: the top of the support
    TRIANGULAR = 4  # form: the mode, as a share of the range
    WEIBULL = 5  # form: 1 / the usual shape
    PARETO = 6  # form: 1 / the tail index
    GEOMETRIC = 7  # form: log(1 - p)
    DISCRETE = 8  # `length` values in `numbers`, then their cumulative probabilities
    EMPIRICAL = 9  # `length` equally likely values in `numbers`
    MIXTURE = 10  # as DISCRETE; the values are rows of `laws`
    SEQUENCE = 11
    CYCLE = 12  # a sequence that repeats


class Law(Record):
    """A distribution: `shift + scale * x`, where x comes from the family."""

    family: Family
    shift: float
    scale: float
    form: float
    first: int
    length: int


class StreamKey(Record):
    """A digest of the job's seed and the name of one source of randomness."""

    a: np.uint64
    b: np.uint64
    c: np.uint64
    law: int


class Route(Record):
    """Leads to a stage, where NONE is the way out of the system."""

    stage: int
    stream: int  # unless NONE, it draws the stage


class Source(Record):
    stream: int  # of gaps; or of the arrival times themselves, when `absolute`
    absolute: bool
    first_at: float  # NaN: after one gap
    population: int  # 0: unlimited
    route: int


class Placement(Record):
    """Customers present at time 0."""

    route: int
    customers: int


class Discipline(IntEnum):
    FIFO = 0
    LIFO = 1
    RANDOM = 2


class Interruption(IntEnum):
    """What becomes of work whose server is taken away."""

    FINISH = 0
    RESUME = 1
    RESTART = 2


class Station(Record):
    servers: float  # at time 0; may be infinite
    waiting_room: float
    discipline: Discipline
    order_stream: int  # for the random discipline
    on_reduction: Interruption


class Role(IntEnum):
    """What a stage means to a repair shop."""

    ORDINARY = 0
    RUNNING = 1
    REPAIR = 2


class Stage(Record):
    """One class at one station: how it is served there, and where it goes next."""

    station: int
    customer_class: int
    service: int  # a stream
    route: int
    class_tally: int  # the row of `station_totals` for this class here, or NONE
    role: Role


class Schedule(Record):
    """A step function of time, held in `steps` rows of the shift table."""

    station: int  # whose servers it sets; NONE for a repair shop's production hours
    first: int
    steps: int
    period: float  # infinite when it does not repeat


class Shift(Record):
    start: float
    level: float


class MachineGroup(Record):
    spares: int
    tolerated: int  # how many may be down with the group still up


class Observed(IntEnum):
    WAIT = 0
    TIME_IN_STATION = 1
    TOTAL_WAIT = 2
    TIME_IN_SYSTEM = 3


class Indicator(Record):
    observed: Observed
    station: int  # NONE: any
    customer_class: int  # NONE: any
    threshold: float  # or the probability, for a quantile
    sample: int  # a quantile's row of `samples`, or NONE


class Rules(Record):
    """When a replication ends, and the limits past which it fails. What is not set is infinite or NEVER."""

    grid: float  # ticks per unit of time
    warmup: float
    stop_time: float
    drain: bool
    stop_departures: int
    stop_arrivals: int
    stop_events: int
    stop_on_failure: bool
    by_class: bool  # keep whole-system tallies for each class
    max_customers: int
    max_events: int
    max_steps_per_instant: int
