"""A plant's busiest group of machines as a shop of one stage. The other machines only add heads and tails.

Its clock runs while one of its machines can work. Costs go by the real time.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched_heuristics.bounds.plant import JOB_TERMS, SUMS, bound_without, tails_in_job
from cpsched_heuristics.bounds.plant.charges import least_charges, optional_operations
from cpsched_heuristics.bounds.plant.setups import least_setups
from cpsched_heuristics.bounds.plant.windows import find_heads
from cpsched_heuristics.core.costs import GOAL, costs_at
from cpsched_heuristics.core.plant.open_time import first_moments, open_before, united
from cpsched_heuristics.core.plant.tables import FORBIDDEN, ORDINARY, Plant, left_out, owners
from cpsched_heuristics.core.plant.timing import Timing
from cpsched_heuristics.core.records import Floats, Ints, table
from cpsched_heuristics.core.shop.dispatch import orders_by_machine
from cpsched_heuristics.core.shop.tables import CANNOT_RUN, NEVER, NO_JOB, Orders, Shop, setup_places

_FORBIDDEN_FACTOR = 4  # times the longest setup; any time is valid, as no plan that counts has one
_CLOCK_REACH, _CLOCK_BITS = 4, 13  # in makespans; and its entries, as a power of two


class Book(NamedTuple):
    """Its jobs are the group's operations. Of those of one order, the last bears the cost."""

    shop: Shop  # in open time
    orders: Orders  # those of a fair plan
    due: Ints  # [job], in real time
    closed: Ints  # [open time >> `clock_bits`]: no more than the closed time before it
    clock_bits: int
    rejection: Floats  # [job]: its cost if it is left out, or infinity
    least: Floats  # [job]: its cost at best
    least_makespan: int
    constant: int  # what the goal costs besides

    def real_time(self, open_time: int) -> int:
        return open_time + int(self.closed[min(open_time >> self.clock_bits, len(self.closed) - 1)])


def book_of(plant: Plant, goal: int, best: Timing) -> Book:
    owner, heads, weights = owners(plant), find_heads(plant, least_setups(plant).anywhere), plant.goals[goal]
    inside = _busiest_group(plant, best.plan.option)
    options, owner = plant.options[inside[plant.options.machine]], owner[inside[plant.options.machine]]
    machines, machine = plant.machines[inside], (np.cumsum(inside) - 1)[options.machine]
    operations, job = np.unique(owner, return_inverse=True)
    stretches = united(plant, np.union1d(options.calendar, options.setup_calendar))

    order, tails = plant.operations.job[operations], tails_in_job(plant)[operations]
    costs, due, bears = plant.job_costs[goal][order], plant.jobs.due[order], np.diff(order, append=-1) != 0
    costs[~bears], due = 0, np.where(bears & (due < NEVER), due - tails, NEVER)
    outside = plant.job_costs[goal].copy()
    optional = optional_operations(plant)[plant.jobs.last]
    outside[order] = outside[optional] = outside.early_rate = costs.early_rate = 0
    fees = least_charges(plant, goal)[plant.operations.end_option[plant.jobs.last] - 1][order] * bears
    rejection = np.where(optional[order], fees - costs.rate * tails, np.inf)
    constant = int(costs_at(outside, plant.jobs.due, heads.end[plant.jobs.last]).sum() * (1 - 1e-12) + 0.5)
    constant += int(costs.rate @ tails) + bound_without(
        plant, goal, *(SUMS if optional.any() else JOB_TERMS), "setup", "makespan"
    )

    shape, available = (len(operations), len(machines)), open_before(stretches, machines.available)
    processing, release = np.full(shape, CANNOT_RUN), np.zeros(shape, np.int64)
    processing[job, machine] = options.time
    release[job, machine] = open_before(stretches, np.maximum(options.release, heads.start[owner]))
    row, column = (setup_places(shape, job, machine, each) for each in (options.row, options.column))
    row[:, NO_JOB], column[:, NO_JOB] = machines.first_row, machines.zeros
    longest = _FORBIDDEN_FACTOR * max(1, plant.setup_times.max())
    shop = Shop(
        processing, release, available, np.array([0, len(machines)]),
        np.where(plant.setup_times == FORBIDDEN, longest, plant.setup_times), row, column,
        setup_after_arrival=False, permutation=False, horizon=plant.horizon,
        deterioration=0.0, normal_time=np.zeros((0, 0)), tick=1.0,
        due=np.where(due < NEVER, np.minimum(due, open_before(stretches, due.clip(0))), NEVER),
        makespan_weight=int(weights.makespan), max_tardiness_weight=0, setup_weight=int(weights.setup),
        job_costs=costs, speed=np.ones(len(machines)),
    )  # fmt: skip

    # Work that the plan leaves out goes last on its first machine.
    ranked, chosen = best.plan.order[np.isin(best.plan.order, operations)], best.plan.option
    chosen = np.where(left_out(plant, chosen), plant.operations.first_option, chosen)
    places = (np.cumsum(inside) - 1)[plant.options.machine[chosen[ranked]]]
    ranked, places = (
        each[np.argsort(chosen[ranked] != best.plan.option[ranked], kind="stable")] for each in (ranked, places)
    )
    reach = _CLOCK_REACH * int(best.end.max()) if stretches.begin[-1] else 0
    bits = max(reach.bit_length() - _CLOCK_BITS, 0)
    moments = np.arange((reach >> bits) + 1) << bits
    return Book(
        shop=shop,
        orders=orders_by_machine(np.searchsorted(operations, ranked), places, len(machines)),
        due=due,
        closed=first_moments(stretches, moments) - moments,
        clock_bits=bits,
        rejection=rejection,
        least=np.minimum(costs_at(costs, due, heads.end[operations]), rejection),
        least_makespan=_least_makespan(plant) if weights.makespan else 0,
        constant=constant,
    )


def _busiest_group(plant: Plant, chosen: Ints) -> NDArray[np.bool_]:
    """[machine]: whether it belongs. No operation has a choice between two groups."""
    machine, owner, group = plant.options.machine, owners(plant), np.arange(len(plant.machines))
    while True:
        least, former = np.minimum.reduceat(group[machine], plant.operations.first_option), group.copy()
        np.minimum.at(group, machine, least[owner])
        if np.array_equal(group, former):
            break
    real, work = (
        plant.machines.kind == ORDINARY,
        np.bincount(group[machine[chosen]], plant.options.time[chosen], len(group)),
    )
    loads = (work + 1) / np.bincount(group[real], minlength=len(group)).clip(1)
    return np.asarray(
        real & (group == np.where(np.isin(np.arange(len(group)), group[machine[real[machine]]]), loads, -1).argmax())
    )


def _least_makespan(plant: Plant) -> int:
    (goal := table(1, GOAL)).makespan = 1
    return bound_without(plant._replace(goals=goal), 0, *SUMS)
