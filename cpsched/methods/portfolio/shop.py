"""The turns of the provers on a Shop. Whatever time they leave goes to the search."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from cpsched.methods import engines
from cpsched.methods.guard import prove_guarded
from cpsched.methods.portfolio.sharing import Provers, is_counted, opening, search_beside
from cpsched_heuristics.bounds.windows import earliest_windows
from cpsched_heuristics.core.engines import Engine
from cpsched_heuristics.core.features import JOB_SUMS, SHOP_SHAPES, Feature
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import CANNOT_RUN, Shop, job_count, machine_classes, machine_count, stage_count
from cpsched_heuristics.search import specialists

_FEWEST_JOBS, _FEW_JOBS = 15, 20
_MANY_JOBS = 100  # from here on a proof is rare, so the search keeps most of the time
_MOST_JOBS = 20_000  # no prover of the makespan takes more, so OR-Tools need not be loaded
_SMALL_OPERATIONS, _MEDIUM_OPERATIONS = 60, 150
_INSTANT_TABLE, _QUICK_TABLE = 1 << 16, 4 << 20  # job sets, over all classes of machines
_SHORT_ORDER, _LONG_ORDER = 5, 12  # jobs a machine; patterns are few in short orders, and too many in long ones
_DIVED_ORDER = 7  # jobs a machine; up to here the pattern model also dives for schedules, and so earns more time
_FEW_MACHINES = 6


class Turn(NamedTuple):
    """A prover returns early when it has nothing more to give."""

    engine: Engine
    share: float  # of the time left when its turn comes, at most
    seconds: float = math.inf


def solve_shop(run: ShopRun, provers: Provers) -> None:
    """For its first goal."""
    run = run.until(partial(run.is_good_enough, 0))
    searchers = specialists.start(run)
    if provers is Provers.NONE or is_counted(run):
        searchers.search(run)
    else:
        searchers.search(opening(run, run.shop.processing.size))
        search_beside(run, searchers.search, partial(_take_turns, provers=provers))


def _take_turns(run: ShopRun, provers: Provers) -> None:
    for turn in () if run.stopped() else turns(run, provers):
        prove_guarded(run, partial(_take_turn, turn))


def _take_turn(turn: Turn, run: ShopRun) -> None:
    prove = turn.engine.load()
    prove(run.part(min(turn.share * run.remaining(), turn.seconds)))


def shop_engines(run: ShopRun, provers: Provers) -> list[Engine]:
    """Those worth compiling ahead. A few jobs are seldom left open by the first two provers."""
    proving = [turn.engine for turn in turns(run, provers)][: 2 if job_count(run.shop) <= _FEWEST_JOBS else None]
    return [*specialists.starts_for(run), *specialists.searches_for(run), *proving]


def turns(run: ShopRun, provers: Provers) -> list[Turn]:
    if provers is not Provers.ALL:
        wanted = [Turn(engines.SHOP_INTERVALS, 1)] * (provers is Provers.INTERVAL_MODEL)
    elif engines.CIRCUIT.suits(run.features, run.shop):
        wanted = [Turn(engines.CIRCUIT, 1)]
    elif run.features.within(SHOP_SHAPES & ~Feature.STAGES | Feature.MAKESPAN):
        wanted = _for_parallel_makespan(run) if job_count(run.shop) <= _MOST_JOBS else []
    else:
        wanted = _for_other_costs(run)
    return [turn for turn in wanted if turn.engine.suits(run.features, run.shop)]


def _for_parallel_makespan(run: ShopRun) -> list[Turn]:
    shop, has_subsets = run.shop, engines.SUBSETS.suits(run.features, run.shop)
    if shop.deterioration:
        return [Turn(engines.SUBSETS, 1)] if has_subsets else [Turn(engines.LOAD_BOUND, 0.1)]
    if job_count(shop) > _FEW_JOBS or not has_subsets:
        return _beyond_subsets(run)
    # The table is filled once for each class of machines, while more machines only make the other proofs shorter.
    others, size = _beyond_subsets(run), len(machine_classes(shop)) << job_count(shop)
    if others[0].engine is engines.ARC_FLOW and size > _INSTANT_TABLE:
        return [Turn(engines.ARC_FLOW, 0.15), Turn(engines.SUBSETS, 0.7), *others]
    return [*[Turn(engines.PATTERNS, 0.03)] * (size > _QUICK_TABLE), Turn(engines.SUBSETS, 0.7), *others]


def _beyond_subsets(run: ShopRun) -> list[Turn]:
    shop, loads, patterns = run.shop, engines.LOADS, engines.PATTERNS
    jobs, order = job_count(shop), job_count(shop) / machine_count(shop)
    if not run.features & (Feature.SETUPS | Feature.RELEASES):  # only the assignment matters
        short = order <= _SHORT_ORDER and jobs <= _MANY_JOBS
        return [*[Turn(loads, 0.3), Turn(patterns, 0.5)] * short, Turn(loads, 1)]
    if jobs >= _MANY_JOBS:
        return _for_many_jobs(run)
    # The other models go through every order of machines that are alike.
    first = [Turn(engines.ARC_FLOW, 0.85)] * (len(machine_classes(shop)) < machine_count(shop))
    if order > _LONG_ORDER:
        return [*first, Turn(loads, 0.8), Turn(engines.SHOP_INTERVALS, 1)]
    if run.features & Feature.RELEASES:
        return [*first, Turn(loads, 0.25), Turn(patterns, 0.3), Turn(loads, 0.6), Turn(engines.SHOP_INTERVALS, 1)]
    first += [Turn(engines.COUNTING, 0.25)] * _has_similar_lengths(shop)
    if machine_count(shop) < _FEW_MACHINES and order > 1.5 * _SHORT_ORDER:
        return [*first, Turn(loads, 0.4), Turn(patterns, 0.6), Turn(loads, 1)]
    return [*first, Turn(patterns, 0.8), Turn(loads, 1)]


def _has_similar_lengths(shop: Shop) -> bool:
    """Only then does the number of a machine's jobs say much about its end."""
    least_setup = earliest_windows(shop).setup_following.T
    lengths = np.where(shop.processing == CANNOT_RUN, np.inf, shop.processing + least_setup).min(axis=1)
    return bool(lengths.min() >= lengths.mean() / 2)


def _for_many_jobs(run: ShopRun) -> list[Turn]:
    jobs, machines = run.shop.processing.shape
    if not engines.PRICES.suits(run.features, run.shop):
        return [Turn(engines.LOAD_BOUND, 0.2)]
    if run.features & Feature.RELEASES:
        return [Turn(engines.LOADS, 0.5), Turn(engines.PRICES, 0.15)]
    if jobs > _LONG_ORDER * machines:
        return [Turn(engines.PRICES, 0.25), *[Turn(engines.LOADS, 0.5)] * (machines <= _FEW_MACHINES)]
    if jobs <= 1.5 * _MANY_JOBS:  # here branching still gains, and may find better schedules than the search
        return [Turn(engines.PATTERNS, 0.95 if jobs <= _DIVED_ORDER * machines else 0.45)]
    return [Turn(engines.PATTERN_BOUND, 0.4)]


def _for_other_costs(run: ShopRun) -> list[Turn]:
    shop, features, intervals = run.shop, run.features, engines.SHOP_INTERVALS
    tiny, priced = engines.BRANCHING.suits(features, shop), engines.PRICED_BRANCHING.suits(features, shop)
    mixed = features & (Feature.MAKESPAN | Feature.MAX_TARDINESS | Feature.SETUP_TIME)
    first = [Turn(engines.SUCCESSORS, 0.1), Turn(engines.BOTTLENECK, 0.3 if tiny else 0.8)] * (stage_count(shop) > 1)
    first.append(Turn(engines.PATHS, 0.5 if tiny else 1))
    first += [Turn(engines.LAYERS, 0.4 if mixed else 1)] * (not (tiny and shop.permutation))  # branching is quicker
    if tiny:
        glance, branching = Turn(engines.BRANCHING, 0.1, 0.1), engines.PRICED_BRANCHING if priced else engines.BRANCHING
        if features & (Feature.COMPLETIONS | Feature.DETERIORATION):
            return [glance, *first, Turn(branching, 1 if shop.deterioration else 0.9), Turn(intervals, 1)]
        # Where one late stage or a few jobs decide the cost, CP-SAT is done at once and branching is slow.
        return [glance, *first, Turn(intervals, 0.1, 2), Turn(branching, 0.5), Turn(intervals, 1)]
    operations = job_count(shop) * stage_count(shop)
    small, medium = operations <= _SMALL_OPERATIONS, operations <= _MEDIUM_OPERATIONS
    glancing = engines.BATCH_BOUND.suits(features, shop) or engines.LAYERS.suits(features, shop)
    first.insert(len(first) if stage_count(shop) == 1 else 0, Turn(engines.CAPACITY, 0.15 if glancing else 0.4))
    first.append(Turn(engines.BATCH_BOUND, 0.5 if small or stage_count(shop) > 1 else 1))
    if features & Feature.COMPLETIONS:  # CP-SAT's bounds on them are poor
        return first
    modelled = small or (medium and not (features & JOB_SUMS or shop.permutation))
    return first + [Turn(intervals, 0.7 if small else 0.2)] * modelled
