"""The nodes of the branch and bound: partial schedules, each one row of whole numbers, and how they grow.

A schedule is built stage by stage and machine by machine: a move appends a job to the open machine, or closes that
machine. In a permutation shop a move appends a job to every machine. Each schedule has exactly one series of moves.
"""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.core.shop.tables import (
    CANNOT_RUN,
    NO_JOB,
    Shop,
    has_job_sums,
    job_count,
    machine_count,
    setup,
    setup_matrix,
    stage_count,
    visits,
)
from cpsched_heuristics.core.shop.timing import duration, earliest_start, job_cost, normal_time
from cpsched_heuristics.jit.decorators import inlined

MOST_JOBS = 62  # a set of jobs is the bits of one number

# The first three columns decide which moves can follow. In all the others, less is never worse.
MACHINE, LAST, REMAINING, COST, MAKESPAN, MAX_TARDINESS, FREE = range(7)


class NodeLayout(NamedTuple):
    """What is worked out once about a shop."""

    worked: int  # the column of stage 0's `worked`, a float; `FREE` and this have one column a stage
    ready: int  # the column of the time when job 0 left its latest machine; 0 once the job is complete
    stage_of: Ints  # [machine + 1]; a complete schedule has the machine and the stage after the last
    visitors: Ints  # [stage + 1]: the set of jobs with an operation there
    last_stage: Ints  # [job]
    tail: Ints  # [stage, job]: the least processing after that stage
    predecessors: Ints  # [machine, job, rank]: the jobs, by the setup from them to this one


def layout_of(shop: Shop) -> NodeLayout:
    jobs, stages, visited = job_count(shop), stage_count(shop), visits(shop).T
    eligible = np.where(shop.processing == CANNOT_RUN, shop.processing.max(), shop.processing)
    shortest = np.minimum.reduceat(eligible, shop.stage_starts[:-1], axis=1).T * visited
    setups = np.array([setup_matrix(shop, machine)[:jobs, :jobs].T for machine in range(machine_count(shop))])
    return NodeLayout(
        worked=FREE + stages,
        ready=FREE + 2 * stages,
        stage_of=np.repeat(np.arange(stages + 1), [*np.diff(shop.stage_starts), 1]),
        visitors=np.append(visited @ (1 << np.arange(jobs)), 0),
        last_stage=(visited * np.arange(stages)[:, None]).max(axis=0),
        tail=np.ascontiguousarray(shortest.sum(axis=0) - shortest.cumsum(axis=0)),
        predecessors=np.ascontiguousarray(np.argsort(setups, axis=2)),
    )


def root_node(shop: Shop, layout: NodeLayout) -> Ints:
    node = np.zeros(layout.ready + job_count(shop), np.int64)
    node[LAST], node[REMAINING] = NO_JOB, layout.visitors[0]
    node[FREE : layout.worked] = shop.available[shop.stage_starts[:-1]]
    return node


def compared_columns(shop: Shop, layout: NodeLayout) -> Ints:
    """The columns that can affect the cost of finishing a node."""
    columns = [MACHINE, LAST, REMAINING, COST]
    columns += [MAKESPAN] * bool(shop.makespan_weight) + [MAX_TARDINESS] * bool(shop.max_tardiness_weight)
    if has_job_sums(shop) or shop.makespan_weight or shop.max_tardiness_weight:
        columns += range(FREE, layout.ready if shop.deterioration else layout.worked)
        if stage_count(shop) > 1 and not shop.permutation:
            columns += range(layout.ready, layout.ready + job_count(shop))
    return np.array(columns, np.int64)


@inlined
def has_job(jobs: int, job: int) -> bool:
    return (jobs >> job) & 1 == 1


@inlined
def make_move(shop: Shop, layout: NodeLayout, node: Ints, as_floats: Floats, job: int) -> None:
    """Append `job`, or close the open machine for NO_JOB. `as_floats` is a view of the same node."""
    machine = node[MACHINE]
    if job != NO_JOB:
        for each in range(machine, machine_count(shop) if shop.permutation else machine + 1):
            _append(shop, layout, node, as_floats, each, job)
        node[LAST] = job
        node[REMAINING] ^= 1 << job
        if node[REMAINING]:
            return
    stage = layout.stage_of[machine]
    node[LAST], node[FREE + stage], node[layout.worked + stage] = NO_JOB, 0, 0
    machine += 1
    while node[REMAINING] == 0 and stage < stage_count(shop):
        stage = stage_count(shop) if shop.permutation else stage + 1
        machine, node[REMAINING] = shop.stage_starts[stage], layout.visitors[stage]
    node[MACHINE] = machine
    if stage < stage_count(shop):
        node[FREE + stage] = shop.available[machine]


@inlined
def _append(shop: Shop, layout: NodeLayout, node: Ints, as_floats: Floats, machine: int, job: int) -> None:
    stage = layout.stage_of[machine]
    setup_time = setup(shop, machine, node[LAST], job)
    arrival = max(node[layout.ready + job], shop.release[job, machine])
    end = earliest_start(shop, node[FREE + stage], arrival, setup_time)
    end += duration(shop, job, machine, as_floats[layout.worked + stage])
    as_floats[layout.worked + stage] += normal_time(shop, job, machine)
    node[FREE + stage] = node[layout.ready + job] = end
    node[COST] += shop.setup_weight * setup_time
    if stage == layout.last_stage[job]:
        node[layout.ready + job] = 0
        node[COST] += job_cost(shop, job, end)
        node[MAKESPAN] = max(node[MAKESPAN], end)
        node[MAX_TARDINESS] = max(node[MAX_TARDINESS], end - shop.due[job])
