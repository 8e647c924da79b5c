"""Set partitioning by depth-first search, for short lists of patterns.

A pattern's loss is how much less it collects than its class's ceiling; an idle machine loses the whole ceiling. The
losses of a schedule's machines sum to the slack, so a partial choice that loses more is a dead end.
"""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.exact.pricing import Pattern, Valuation, membership
from cpsched_heuristics.jit.decorators import kernel

_COUNT, _CURSOR, _JOB, _SLACK, _CHOSEN = range(5)  # a level; its cursor is -1 until its candidates are counted
_REFUTED, _UNDECIDED = 0, -1


class _Cover(NamedTuple):
    sets: Ints  # [pattern, word]; patterns are in order of loss
    jobs: Ints  # of all patterns, flat
    starts: Ints  # [pattern + 1], into `jobs`
    kind: Ints  # [pattern]
    loss: Ints  # [pattern]
    ceilings: Ints  # [class]
    levels: Ints
    candidates: Ints  # [level]: the patterns that fit beside those chosen above
    idle: Ints  # [level, class]: machines without a pattern
    covered: Ints  # [level, word]
    holders: Ints  # [job], scratch: how many candidates hold it
    least_loss: Ints  # [class], scratch


def search_cover(patterns: list[Pattern], valuation: Valuation, counts: Ints, steps: int) -> list[Pattern] | None:
    """Those of `patterns` that make a schedule; [] if none do; None if `steps` are too few to tell."""
    jobs, words = len(valuation.prices), len(valuation.prices) // 64 + 1
    holds, kind = membership(patterns, 64 * words), np.array([pattern.kind for pattern in patterns], np.int64)
    loss = valuation.ceilings[kind] - holds[:, :jobs] @ valuation.prices
    order = np.argsort(loss, kind="stable")
    holds, depth = holds[order], min(int(counts.sum()), jobs) + 1
    cover = _Cover(
        sets=np.packbits(holds, axis=1, bitorder="little").view("<i8"),
        jobs=np.flatnonzero(holds) % (64 * words),
        starts=np.append(0, np.cumsum(holds.sum(axis=1))),
        kind=kind[order],
        loss=loss[order],
        ceilings=valuation.ceilings,
        levels=np.full((depth, 5), -1),
        candidates=np.empty((depth, len(patterns)), np.int64),
        idle=np.tile(counts, (depth, 1)),
        covered=np.zeros((depth, words), np.int64),
        holders=np.empty(jobs, np.int64),
        least_loss=np.empty(len(counts), np.int64),
    )
    cover.candidates[0] = np.arange(len(patterns))
    cover.levels[0, [_COUNT, _SLACK]] = len(patterns), valuation.slack
    chosen = _search(cover, steps)
    return None if chosen == _UNDECIDED else [patterns[order[index]] for index in cover.levels[:chosen, _CHOSEN]]


@kernel
def _search(cover: _Cover, steps: int) -> int:
    """Always branch on the job with the fewest candidates. Returns the number of patterns chosen, if they cover."""
    levels, depth = cover.levels, 0
    while depth >= 0:
        count, slack = levels[depth, _COUNT], levels[depth, _SLACK]
        steps -= count + 20
        if steps < 0:
            return _UNDECIDED
        if levels[depth, _CURSOR] < 0:
            for job in range(len(cover.holders)):
                cover.holders[job] = 0
            for kind in range(len(cover.ceilings)):
                cover.least_loss[kind] = cover.ceilings[kind]
            for place in range(count):
                pattern = cover.candidates[depth, place]
                kind = cover.kind[pattern]
                cover.least_loss[kind] = min(cover.least_loss[kind], cover.loss[pattern])
                for entry in range(cover.starts[pattern], cover.starts[pattern + 1]):
                    cover.holders[cover.jobs[entry]] += 1
            rarest, fewest, certain_loss = -1, count + 1, 0
            for job in range(len(cover.holders)):
                if cover.holders[job] < fewest and not cover.covered[depth, job >> 6] >> (job & 63) & 1:
                    rarest, fewest = job, cover.holders[job]
            if rarest < 0:
                return depth
            for kind in range(len(cover.ceilings)):
                certain_loss += cover.idle[depth, kind] * cover.least_loss[kind]
            levels[depth, _JOB], levels[depth, _CURSOR] = rarest, count if certain_loss > slack or fewest == 0 else 0

        job, place = levels[depth, _JOB], levels[depth, _CURSOR]
        while place < count and not cover.sets[cover.candidates[depth, place], job >> 6] >> (job & 63) & 1:
            place += 1
        if place == count:
            depth -= 1
            continue
        chosen = cover.candidates[depth, place]
        levels[depth, _CURSOR], levels[depth, _CHOSEN] = place + 1, chosen
        slack -= cover.loss[chosen]
        for kind in range(len(cover.ceilings)):
            cover.idle[depth + 1, kind] = cover.idle[depth, kind] - (kind == cover.kind[chosen])
        for word in range(cover.sets.shape[1]):
            cover.covered[depth + 1, word] = cover.covered[depth, word] | cover.sets[chosen, word]
        kept = 0
        for place in range(count):
            pattern, shared = cover.candidates[depth, place], 0
            if cover.loss[pattern] > slack:
                break
            for word in range(cover.sets.shape[1]):
                shared |= cover.sets[pattern, word] & cover.sets[chosen, word]
            cover.candidates[depth + 1, kept] = pattern
            kept += (shared == 0) & (cover.idle[depth + 1, cover.kind[pattern]] > 0)
        depth += 1
        levels[depth, _COUNT], levels[depth, _CURSOR], levels[depth, _SLACK] = kept, -1, slack
    return _REFUTED
