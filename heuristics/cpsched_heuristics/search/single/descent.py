"""Iterated descent on one machine: a random trade of blocks, and then every gainful trade around what it changed."""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.compiled import inlined, kernel, subroutine
from cpsched_heuristics.randomness import Stream, random_below
from cpsched_heuristics.search.single.line import Line, Sequence, retime, trade, trade_price
from cpsched_heuristics.shop import NEVER, Floats, Ints

_LONGEST_KICKED_BLOCK = 8
_COSTLY_SHARE = 0.1  # of the gainful trades, those that may add more setup than the tolerance
_TOLERANCE_GAIN = 0.01


class Descent(NamedTuple):
    unsettled: Ints  # [job]: whether the link to its predecessor is yet to be tried
    tolerance: Floats  # [1]: the setup that the first two new links of a trade may add; learnt from gainful trades
    work: Ints  # [1]


def new_descent(line: Line) -> Descent:
    return Descent(np.zeros_like(line.due), np.array([line.setups.mean() / 2]), np.zeros(1, np.int64))


@kernel
def improve(line: Line, sequence: Sequence, descent: Descent, stream: Stream, order: Ints, kicks: int) -> int:
    """Replace `order` by the best that a descent and `kicks` more reach, and return its cost."""
    jobs, best = len(order), NEVER
    for kick in range(kicks + 1):
        for at in range(jobs):
            sequence.job[at + 1] = order[at]
        if kick == 0:
            for job in range(jobs + 1):
                descent.unsettled[job] = 1
        else:
            _kick(sequence, descent, stream, jobs)
        cost = _descend(line, sequence, descent, random_below(stream, jobs + 1))
        if cost <= best:
            best = cost
            for at in range(jobs):
                order[at] = sequence.job[at + 1]
    return best


@inlined
def _kick(sequence: Sequence, descent: Descent, stream: Stream, jobs: int) -> None:
    longest = min(_LONGEST_KICKED_BLOCK, jobs // 2)
    size, other_size = 1 + random_below(stream, longest), 1 + random_below(stream, longest)
    room = jobs - size - other_size
    between = random_below(stream, 1 + random_below(stream, room + 1))
    first = 1 + random_below(stream, room - between + 1)
    _make_trade(sequence, descent, first, first + size, first + size + between, first + size + between + other_size)


@subroutine
def _make_trade(sequence: Sequence, descent: Descent, first: int, middle: int, second: int, rest: int) -> None:
    for at in (first, middle, second, rest):
        descent.unsettled[sequence.job[at]] = 1
    trade(sequence.job, first, middle, second, rest)


@inlined
def _descend(line: Line, sequence: Sequence, descent: Descent, job: int) -> int:
    cost, settled = retime(line, sequence), 0
    while settled < len(line.due):
        job = job + 1 if job + 1 < len(line.due) else 0
        settled += 1
        if descent.unsettled[job]:
            descent.unsettled[job] = 0
            added, (first, middle, second, rest) = _best_trade(line, sequence, descent, sequence.position[job])
            if first:
                _make_trade(sequence, descent, first, middle, second, rest)
                cost, settled = retime(line, sequence), 0
                descent.tolerance[0] *= 1 + _TOLERANCE_GAIN * ((added > descent.tolerance[0]) - _COSTLY_SHARE)
                descent.tolerance[0] = max(descent.tolerance[0], 0.5)
                descent.work[0] += 4 * len(line.due)
    return cost


@inlined
def _best_trade(line: Line, sequence: Sequence, descent: Descent, cut: int) -> tuple[int, tuple[int, int, int, int]]:
    """The best trade that breaks the link before position `cut`, and the setup that it adds; zeros if none gains."""
    best, blocks, jobs, tolerance = (0, 0), (0, 0, 0, 0), len(line.due) - 1, int(descent.tolerance[0])
    before, tried = sequence.job[cut - 1], jobs
    # Neighbouring blocks: each of three cuts takes the job that followed the next one.
    for successor in line.nearest[before]:
        added = line.setups[before, successor] - sequence.setup[cut]
        if added > tolerance:
            break
        two = sequence.position[successor]
        if two == cut:
            continue
        orphan = sequence.job[two - 1]
        for adopted in line.nearest[orphan]:
            if added + line.setups[orphan, adopted] - sequence.setup[two] > tolerance:
                break
            three = sequence.position[adopted]
            if (cut < two) + (two < three) + (three < cut) == 2:
                first, rest = min(cut, two, three), max(cut, two, three)
                middle = cut + two + three - first - rest
                price = trade_price(line, sequence, first, middle, middle, rest)
                tried += 1
                if price < best:
                    best, blocks = price, (first, middle, middle, rest)
    for other in range(1, jobs + 1 if cut <= jobs else 0):  # two single jobs
        first, second = min(cut, other), max(cut, other)
        if first < second:
            price = trade_price(line, sequence, first, first + 1, second, second + 1)
            if price < best:
                best, blocks = price, (first, first + 1, second, second + 1)
    descent.work[0] += 15 * tried
    return best[1], blocks
