"""Random streams: one SFC64 generator (Doty-Humphrey) for each source of randomness in each replication."""

import numpy as np

from engine.kernel.jit import compiled, inline
from engine.kernel.model import StreamKey
from engine.kernel.state import Stream

U = np.uint64
GOLDEN = U(0x9E3779B97F4A7C15)
SMALLEST = 2.0**-53
LARGEST = 1 - SMALLEST


@inline
def next_word(stream: Stream) -> np.uint64:
    word = stream.a + stream.b + stream.counter
    stream.counter += U(1)
    stream.a = stream.b ^ (stream.b >> U(11))
    stream.b = stream.c + (stream.c << U(3))
    stream.c = ((stream.c << U(24)) | (stream.c >> U(40))) + word
    return word


@inline
def uniform(stream: Stream) -> float:
    """A number from SMALLEST to LARGEST. Its complement 1 - u is exact, and is as likely as u."""
    return float(np.int64(next_word(stream) >> U(11) | U(1))) * SMALLEST


@compiled
def seed(stream: Stream, key: StreamKey, replication: int) -> None:
    """Start as NumPy's SFC64 does from three words: the counter at 1, and twelve outputs thrown away."""
    offset = U(replication) * GOLDEN
    stream.a = scramble(key.a + offset)
    stream.b = scramble(key.b + offset)
    stream.c = scramble(key.c + offset)
    stream.counter = U(1)
    stream.position = 0
    for _ in range(12):
        next_word(stream)


@inline
def scramble(word: np.uint64) -> np.uint64:
    """SplitMix64's output function. It is one-to-one, so no two replications start from the same state."""
    word = (word ^ (word >> U(30))) * U(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> U(27))) * U(0x94D049BB133111EB)
    return word ^ (word >> U(31))
