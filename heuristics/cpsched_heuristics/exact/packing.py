"""Lists the ways to pick disjoint sets of jobs, at most one a machine, that together are worth enough."""

from typing import NamedTuple

from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.jit.decorators import inlined, kernel

CUT_SHORT = -1
_MOST_STEPS = 200_000_000  # in one call


class Sets(NamedTuple):
    """Sorted by machine."""

    jobs: Ints  # as bits
    machine: Ints
    worth: Ints


@inlined
def _first_picks(sets: Sets, candidates: Ints, depth: int, length: int, wanted: int) -> int:
    """How many of a row's sets can come first: with the best of each later machine, they must reach `wanted`."""
    later, best = 0, 0
    for place in range(length - 1, -1, -1):
        pick = candidates[depth, place]
        if place + 1 < length and sets.machine[pick] != sets.machine[candidates[depth, place + 1]]:
            later, best = later + best, 0
        best = max(best, sets.worth[pick])
        if later + best >= wanted:
            return place + 1
    return 0


@kernel
def list_packings(sets: Sets, candidates: Ints, count: int, wanted: int, stack: Ints, found: Ints) -> int:
    """Fill rows of `found` with each packing that reaches `wanted` at its last set, ended by −1; return their number.

    `candidates[0, :count]` are the sets to pick from, in order. Row d holds those that fit the first d picks, and
    `stack[d]` the place in that row, its length, the worth still wanted, and how many can come first.
    """
    depth, packings, steps = 0, 0, 0
    stack[0, 0], stack[0, 1], stack[0, 2] = -1, count, wanted
    stack[0, 3] = _first_picks(sets, candidates, 0, count, wanted)
    while depth >= 0:
        stack[depth, 0] += 1
        place, length, wanted = stack[depth, 0], stack[depth, 1], stack[depth, 2]
        if place == stack[depth, 3]:
            depth -= 1
            continue
        pick = candidates[depth, place]
        steps += length - place
        if steps > _MOST_STEPS or packings == len(found):
            return CUT_SHORT
        if sets.worth[pick] >= wanted:
            for level in range(depth + 1):
                found[packings, level] = candidates[level, stack[level, 0]]
            found[packings, depth + 1] = -1
            packings += 1
            continue
        kept = 0
        for later in range(place + 1, length):
            other = candidates[depth, later]
            if sets.jobs[other] & sets.jobs[pick] == 0 and sets.machine[other] != sets.machine[pick]:
                candidates[depth + 1, kept] = other
                kept += 1
        depth += 1
        stack[depth, 0], stack[depth, 1], stack[depth, 2] = -1, kept, wanted - sets.worth[pick]
        stack[depth, 3] = _first_picks(sets, candidates, depth, kept, stack[depth, 2])
    return packings
