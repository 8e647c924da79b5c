"""A proof by counting, for jobs of similar length that do not divide evenly among the machines.

With 40 jobs on 6 machines, the machines must take 4 jobs beyond 6 each. Few sets of 7 or more jobs fit a good
makespan, so they can all be listed. If no disjoint choice of them has a surplus of 4, no schedule has that makespan.
"""

from collections.abc import Callable
from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from cpsched.models.load.arcs import Arcs, sequence_arcs
from cpsched.models.load.prover import applies, news_limit, solve_core
from cpsched.models.runner import Solution, new_solver, run_solver
from cpsched_heuristics.bounds.windows import Windows, earliest_windows
from cpsched_heuristics.run import Run
from cpsched_heuristics.shop import NO_JOB, Ints, job_count, machine_count

SOURCE = "counting"
_MOST_JOBS = 63  # a set of jobs is one word
_MOST_PARTIAL_ORDERS = 400_000  # of one length on one machine
_MOST_CROWDS = 30_000  # given to CP-SAT
_FIRST_BATCH = 400
_MOST_PACKINGS = 150  # of one batch
_MOST_COMPLETIONS = 400
_CHUNK = 10_000
_UNREACHABLE = 1 << 50  # above any horizon, and safe to add up


class _Crowd(NamedTuple):
    """A machine's quickest order of a set of jobs."""

    end: int
    machine: int
    jobs: list[int]


def prove_by_counting(run: Run) -> None:
    """Returns soon where the sets are too many, which is where counting would not decide the makespan."""
    shop = run.shop
    jobs, machines = job_count(shop), machine_count(shop)
    if not applies(run) or shop.deterioration or jobs > _MOST_JOBS or jobs % machines == 0:
        return
    limit, windows = news_limit(run), earliest_windows(shop)
    arcs = sequence_arcs(shop, windows, limit)
    crowds: list[_Crowd] = []
    for machine in range(machines):
        found = _list_crowds(arcs.take(arcs.of_machine(machine)), jobs, jobs // machines + 1, limit, run.stopped)
        if found is None:
            return
        crowds += found
    crowds.sort()
    _try_packings(run, windows, arcs, crowds, limit)


def _try_packings(run: Run, windows: Windows, arcs: Arcs, crowds: list[_Crowd], limit: int) -> None:
    """Let the crowds in by their ends, a batch at a time, and fill the other machines around each new packing."""
    done, batch, completions = 0, _FIRST_BATCH, 0
    while batch and done <= _MOST_CROWDS and not run.stopped():
        crowds = crowds[:done] + [crowd for crowd in crowds[done:] if crowd.end < run.best_cost]
        if (packings := _pack(run, crowds[: done + batch], done)) is None:
            batch = min(batch, len(crowds) - done) // 4
            continue
        for packing in sorted(packings, key=max):
            run.raise_bound(min(run.best_cost, max(packing).end), SOURCE)
            completions += 1
            if run.stopped() or completions > _MOST_COMPLETIONS:
                return
            if not solve_core(run, windows, _completing_arcs(arcs, packing), 0, news_limit(run), restarts=False):
                return
        done += batch
        run.raise_bound(min(run.best_cost, crowds[done].end if done < len(crowds) else limit + 1), SOURCE)
        batch = 0 if done >= len(crowds) else batch if packings else done


def _list_crowds(arcs: Arcs, jobs: int, least: int, limit: int, stopped: Callable[[], bool]) -> list[_Crowd] | None:
    """Every set of `least` or more jobs that one machine can end by `limit`; None if the listing was cut short."""
    span, earliest = np.full((2, jobs + 1, jobs), _UNREACHABLE)
    span[arcs.before, arcs.after], earliest[arcs.before, arcs.after] = arcs.span, arcs.end
    bits, still_needed = 1 << np.arange(jobs), _shortest_walks(span, least)
    orders, sets, ends = np.full((1, 1), NO_JOB, np.int8), np.zeros(1, np.int64), np.zeros(1, np.int64)
    crowds: list[_Crowd] = []
    for length in range(1, jobs + 1):
        latest, longer = limit - still_needed[max(0, least - length)], []
        for first in range(0, len(sets), _CHUNK):
            chunk = slice(first, first + _CHUNK)
            last = orders[chunk, -1]
            end = np.maximum(ends[chunk, None] + span[last], earliest[last])
            parent, job = np.nonzero((end <= latest[last]) & (sets[chunk, None] & bits == 0))
            longer.append((parent + first, job, end[parent, job]))
            if stopped() or sum(len(part[0]) for part in longer) > _MOST_PARTIAL_ORDERS:
                return None
        parent, job, ends = map(np.concatenate, zip(*longer, strict=True))
        if not len(job):
            break
        sets = sets[parent] | bits[job]
        kept = _quickest(ends, job, sets)
        orders, sets, ends = np.column_stack([orders[parent[kept]], job[kept].astype(np.int8)]), sets[kept], ends[kept]
        if length >= least:
            best = _quickest(ends, sets)
            if len(crowds) + len(best) > 2 * _MOST_CROWDS:
                return None
            rows = zip(ends[best].tolist(), orders[best, 1:].tolist(), strict=True)
            crowds += [_Crowd(end, int(arcs.machine[0]), order) for end, order in rows]
    return crowds


def _shortest_walks(span: Ints, most: int) -> list[Ints]:
    """[count][before, last]: the least time for `count` more jobs, which may repeat but not straight back."""
    jobs = span.shape[1]
    turning_back = _UNREACHABLE * np.eye(jobs + 1, jobs, dtype=np.int64)[:, None, :]
    walks = [np.zeros_like(span)]
    for _ in range(1, most):
        walks.append(((span + walks[-1])[:jobs] + turning_back).min(axis=2).clip(max=_UNREACHABLE))
    return walks


def _quickest(ends: Ints, *keys: Ints) -> Ints:
    """The index of the least end, for each distinct combination of keys."""
    order = np.lexsort((ends, *keys))
    return order[np.any([np.diff(key[order], prepend=-1) != 0 for key in keys], axis=0)]


def _pack(run: Run, crowds: list[_Crowd], first_new: int) -> list[list[_Crowd]] | None:
    """Every choice of disjoint crowds that has enough surplus and a new crowd; None if the listing was cut short."""
    jobs, machines = job_count(run.shop), machine_count(run.shop)
    cp = cp_model.CpModel()
    literals = [cp.new_bool_var("") for _ in crowds]
    holders: list[list[cp_model.IntVar]] = [[] for _ in range(jobs + machines)]
    for crowd, literal in zip(crowds, literals, strict=True):
        for held in (*crowd.jobs, jobs + crowd.machine):
            holders[held].append(literal)
    for holding in holders:
        cp.add_at_most_one(holding)
    surpluses = [len(crowd.jobs) - jobs // machines for crowd in crowds]
    cp.add(cp_model.LinearExpr.weighted_sum(literals, surpluses) >= jobs % machines)
    cp.add_bool_or(literals[first_new:])
    packings: list[list[_Crowd]] = []

    def on_solution(solution: Solution) -> None:
        packings.append(list(compress(crowds, solution.response_proto.solution)))
        if len(packings) > _MOST_PACKINGS:
            solution.stop_search()

    solver = new_solver(run.part(workers=1))
    solver.parameters.enumerate_all_solutions = True
    solver.parameters.cp_model_presolve = False
    solver.parameters.cp_model_probing_level = 0
    solver.parameters.symmetry_level = 0
    status = run_solver(run, solver, cp, on_solution)
    complete = status in (cp_model.OPTIMAL, cp_model.INFEASIBLE) and len(packings) <= _MOST_PACKINGS
    return packings if complete and not run.stopped() else None


def _completing_arcs(arcs: Arcs, crowds: list[_Crowd]) -> Arcs:
    """Those of the crowds, and those among the other jobs on the other machines."""
    taken = [job for crowd in crowds for job in crowd.jobs]
    busy = np.isin(arcs.machine, [crowd.machine for crowd in crowds])
    kept = ~(busy | np.isin(arcs.before, taken) | np.isin(arcs.after, taken))
    for crowd in crowds:
        for before, after in pairwise([NO_JOB, *crowd.jobs]):
            kept |= (arcs.machine == crowd.machine) & (arcs.before == before) & (arcs.after == after)
    return arcs.take(kept)
