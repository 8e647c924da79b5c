"""What tabu search remembers: its bans, its best plan, and the best move of this iteration."""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.core.randomness import Stream, random_below
from cpsched_heuristics.core.records import Ints, Row, Table, record, table
from cpsched_heuristics.jit.decorators import inlined
from cpsched_heuristics.search.routes.network import Network

REACH = 64  # operations that one move may pass
TABU = 1 << 40  # added to the score of a move that is taken only if there is no other
FINE = 16  # parts of a tick in a score
_PAIR_SLOTS = 1 << 17

STATE = record(wide="iteration cost best_cost improved_at work thrift score ties operation option before held")
"""`thrift` is what a tick of added processing adds to a score. From `score` on, it is this iteration's best move."""


class Memory(NamedTuple):
    state: Table  # one row
    pair_until: Ints  # [hash of two operations]: until when they may not be put in this order
    option_until: Ints  # [option]
    cursors: Ints  # [machine or hand]: a node on it, near the operation whose moves are being judged
    best_order: Ints
    best_option: Ints


def new_memory(network: Network) -> Memory:
    count = len(network.steps)
    sizes = (_PAIR_SLOTS, len(network.modes), len(network.machines) + network.hands + 1, count, count)
    return Memory(table(1, STATE), *(np.zeros(size, np.int64) for size in sizes))


@inlined
def pair(first: int, second: int) -> np.uint32:
    return np.uint32((first * 1237 + second) & (_PAIR_SLOTS - 1))


@inlined
def consider(
    state: Row, stream: Stream, estimate: int, extra: int, tabu: bool, operation: int, option: int, before: int
) -> bool:
    """Whether it is now the best move."""
    score = FINE * estimate + extra
    if tabu and estimate >= state.best_cost:
        if state.score < TABU:
            return False
        score = TABU
    if score <= state.score:
        state.ties = state.ties + 1 if score == state.score else 1
        if state.ties == 1 or random_below(stream, state.ties) == 0:
            state.score, state.operation, state.option, state.before = score, operation, option, before
            return True
    return False


@inlined
def ban_ends(state: Row, stream: Stream, least: int) -> int:
    return int(state.iteration + least + random_below(stream, least + 1))
