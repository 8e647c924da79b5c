"""Iterated descent on one machine: a random trade of blocks, and then every gainful trade around what it changed."""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.core.randomness import Stream, random_below
from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.core.shop.tables import NEVER
from cpsched_heuristics.jit.decorators import inlined, subroutine
from cpsched_heuristics.jit.integers import unsigned
from cpsched_heuristics.search.single.line import (
    END,
    JOB,
    SETUP,
    Line,
    Sequence,
    Trade,
    figure,
    gains,
    link,
    make_trade,
    retime,
)

_LONGEST_KICKED_BLOCK = 8
_COSTLY_SHARE = 0.15  # of the gainful trades, those that may add more setup than the tolerance
_TOLERANCE_GAIN = 0.01
_LEEWAY = 0.2  # of the mean setup: what a whole trade may add beyond twice the tolerance


class Descent(NamedTuple):
    unsettled: Ints  # [job]: whether the link to its predecessor is yet to be tried
    tolerance: Floats  # [1]: the setup that the first two new links of a trade may add; learnt from gainful trades
    leeway: float
    cuts: Ints  # scratch: the positions that could complete a trade
    work: Ints  # [1]


def new_descent(line: Line) -> Descent:
    unsettled, cuts, mean = np.zeros_like(line.due), np.zeros(len(line.due) + 1, np.int64), float(line.setups.mean())
    return Descent(unsettled, np.array([mean / 2]), _LEEWAY * mean, cuts, np.zeros(1, np.int64))


@inlined
def improve(line: Line, sequence: Sequence, descent: Descent, stream: Stream, order: Ints, kicks: int) -> int:
    """Replace `order` by the best that a descent from the unsettled links and `kicks` more reach; return its cost."""
    jobs, best = len(order), (NEVER, NEVER)
    for kick in range(kicks + 1):
        for at in range(jobs):
            sequence.figures[JOB, at + 1] = order[at]
        if kick:
            _unsettle(sequence, descent, _random_trade(stream, jobs))
        reached = _descend(line, sequence, descent, random_below(stream, jobs + 1)), figure(sequence, END, jobs)
        if reached <= best:
            best = reached
            for at in range(jobs):
                order[at] = sequence.figures[JOB, at + 1]
    return best[0]


@inlined
def _random_trade(stream: Stream, jobs: int) -> Trade:
    longest = min(_LONGEST_KICKED_BLOCK, jobs // 2)
    size, other_size = 1 + random_below(stream, longest), 1 + random_below(stream, longest)
    room = jobs - size - other_size
    between = random_below(stream, 1 + random_below(stream, room + 1))
    first = 1 + random_below(stream, room - between + 1)
    return Trade(first, first + size, first + size + between, first + size + between + other_size)


@subroutine
def _unsettle(sequence: Sequence, descent: Descent, trade: Trade) -> None:
    """Make the trade, and mark its new links."""
    for at in trade:
        descent.unsettled[figure(sequence, JOB, at)] = 1
    make_trade(sequence, trade)


@inlined
def _descend(line: Line, sequence: Sequence, descent: Descent, job: int) -> int:
    jobs, settled, trade = len(line.due) - 1, 0, Trade(1, 1, 1, 1)
    cost = retime(line, sequence, trade.first)
    while settled <= jobs:
        job, settled = job + 1 if job < jobs else 0, settled + 1
        if descent.unsettled[job]:
            descent.unsettled[job] = 0
            trade = _gainful_trade(line, sequence, descent, sequence.position[job])
            if trade.first:
                end = figure(sequence, END, jobs)
                _unsettle(sequence, descent, trade)
                cost, settled = retime(line, sequence, trade.first), 0
                costly = figure(sequence, END, jobs) - end > descent.tolerance[0]
                descent.tolerance[0] = max(descent.tolerance[0] * (1 + _TOLERANCE_GAIN * (costly - _COSTLY_SHARE)), 0.5)
                descent.work[0] += 4 * jobs
    descent.work[0] += 6 * jobs
    return cost


@inlined
def _gainful_trade(line: Line, sequence: Sequence, descent: Descent, cut: int) -> Trade:
    """One that breaks the link before position `cut`; zeros if there is none. Short new links are tried first."""
    before, tolerance = figure(sequence, JOB, cut - 1), int(descent.tolerance[0])
    most = int(2 * descent.tolerance[0] + descent.leeway)
    for successor in line.nearest[before]:
        added, two = link(line, before, successor) - figure(sequence, SETUP, cut), sequence.position[successor]
        if added > tolerance:
            break
        if two == cut:
            continue
        count = _list_third_cuts(line, sequence, descent, cut, two, tolerance - added, most - added)
        for index in range(count):
            three = descent.cuts[index]
            first, rest = min(cut, two, three), max(cut, two, three)
            middle = cut + two + three - first - rest
            if gains(line, sequence, Trade(first, middle, middle, rest)):
                return Trade(first, middle, middle, rest)
        first, second = min(cut, two), max(cut, two)
        if first + 1 < second < len(line.due):
            added = _added_by(line, sequence, cut, two) + _added_by(line, sequence, two, cut)
            if added <= most and gains(line, sequence, Trade(first, first + 1, second, second + 1)):
                return Trade(first, first + 1, second, second + 1)
    return Trade(0, 0, 0, 0)


@inlined
def _added_by(line: Line, sequence: Sequence, position: int, other: int) -> int:
    """The setup added around `position` if the job from `other` stood there."""
    job, gone = figure(sequence, JOB, other), figure(sequence, SETUP, position) + figure(sequence, SETUP, position + 1)
    before, after = figure(sequence, JOB, position - 1), figure(sequence, JOB, position + 1)
    return link(line, before, job) + link(line, job, after) - gone


@inlined
def _list_third_cuts(
    line: Line, sequence: Sequence, descent: Descent, cut: int, two: int, tolerance: int, most: int
) -> int:
    """Neighbouring blocks trade places when each of three cuts takes the job that followed the next one.

    The second new link may add `tolerance`, and with the third `most`. No branch decides who is listed.
    """
    job, orphan, count, tried = figure(sequence, JOB, cut), figure(sequence, JOB, two - 1), 0, 0
    gone = figure(sequence, SETUP, two)
    for adopted in line.nearest[unsigned(orphan)]:
        added, three = link(line, orphan, adopted) - gone, sequence.position[unsigned(adopted)]
        if added > tolerance:
            break
        added += link(line, figure(sequence, JOB, three - 1), job) - figure(sequence, SETUP, three)
        descent.cuts[unsigned(count)] = three
        count += ((cut < two) + (two < three) + (three < cut) == 2) & (added <= most)
        tried += 1
    descent.work[0] += 50 + 4 * tried + 20 * count
    return count
