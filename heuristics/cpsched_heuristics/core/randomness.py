"""A seeded random stream for compiled code (SplitMix64). Each worker owns one, so threads share no state."""

import numpy as np
from numpy.typing import NDArray

from cpsched_heuristics.jit.decorators import inlined

Stream = NDArray[np.uint64]


def new_stream(seed: int, worker: int = 0) -> Stream:
    # Only the first word is the state; the rest keeps two workers' streams out of one cache line.
    return np.asarray(np.random.SeedSequence([seed, worker]).generate_state(16, np.uint64), np.uint64)


@inlined
def _random_bits(stream: Stream) -> np.uint64:
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    bits: np.uint64 = stream[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def random_below(stream: Stream, count: int) -> int:
    """A whole number from 0 to `count` − 1, for a `count` under 2³¹."""
    return int(np.int64(_random_bits(stream) >> np.uint64(32))) * count >> 32


@inlined
def random_fraction(stream: Stream) -> float:
    """A number strictly between 0 and 1, so its logarithm exists."""
    return (int(np.int64(_random_bits(stream) >> np.uint64(12))) + 0.5) / 2.0**52


@inlined
def shuffle(stream: Stream, items: NDArray[np.int64], count: int) -> None:
    """Put the first `count` items in random order."""
    for last in range(count - 1, 0, -1):
        other = random_below(stream, last + 1)
        items[last], items[other] = items[other], items[last]
