"""A memory of visited nodes. A node is dominated by an earlier one with the same moves ahead and nothing worse."""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.exact.nodes import COST, LAST, MACHINE, REMAINING
from cpsched_heuristics.jit.decorators import inlined

_MOST_NUMBERS = 1 << 24  # 128 MB; forgetting a node costs time, and never a proof


class Visited(NamedTuple):
    columns: Ints  # those of a node that are kept
    entries: Ints  # [bucket, slot, column]
    written: Ints  # [bucket]: how many entries were ever added


def new_visited(columns: Ints, keys: int) -> Visited:
    """Room for nodes with about `keys` different values of their first three columns."""
    room = _MOST_NUMBERS // len(columns)
    slots = min(max(room // keys, 8), 32)
    buckets = min(room // slots, 2 * keys)
    return Visited(columns, np.empty((buckets, slots, len(columns)), np.int64), np.zeros(buckets, np.int64))


@inlined
def is_dominated(visited: Visited, node: Ints) -> bool:
    """Whether an earlier node dominates this one, which is remembered if not."""
    buckets, slots, width = visited.entries.shape
    mixed = (node[REMAINING] * 1_000_003 + node[MACHINE] * 67 + node[LAST]) * 0x2545F4914F6CDD1D
    bucket = ((mixed >> 24) & 0x7FFFFFFF) % buckets
    target = -1
    for slot in range(min(visited.written[bucket], slots)):
        entry = visited.entries[bucket, slot]
        if entry[REMAINING] == node[REMAINING] and entry[LAST] == node[LAST] and entry[MACHINE] == node[MACHINE]:
            better = worse = False
            for place in range(COST, width):
                value = node[visited.columns[place]]  # the bits of floats from 0 up are in the order of the floats
                better |= value < entry[place]
                worse |= value > entry[place]
                if better and worse:
                    break
            if not better:
                return True
            if not worse:
                target = slot
    if target < 0:
        target = visited.written[bucket] % slots
        visited.written[bucket] += 1
    for place in range(width):
        visited.entries[bucket, target, place] = node[visited.columns[place]]
    return False
