"""A resource's units, as (free from, count), the earliest first."""

from cpsched.data.decimals import Exact

Pool = tuple[tuple[Exact, int], ...]


class StillHeld(Exception):
    """A resource is held by an operation whose processing comes later in the order."""


def free_from(pool: Pool, units: int) -> Exact:
    for time, count in pool:
        if (units := units - count) <= 0:
            return time
    raise StillHeld


def without(pool: Pool, time: Exact, units: int) -> Pool:
    """Of the units that are free at `time`, take those that have stood idle for the shortest while."""
    left = [*pool]
    for place in reversed(range(len(pool))):
        free, count = pool[place]
        if free <= time:
            left[place : place + 1] = [(free, count - units)] if count > units else []
            if (units := units - count) <= 0:
                break
    return tuple(left)
