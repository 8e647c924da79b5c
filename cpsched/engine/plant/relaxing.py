"""Drops a problem's plant rules. No plan that keeps them beats the best schedule of what is left."""

from collections.abc import Callable
from fractions import Fraction

import numpy as np

from cpsched.data.calendars import Calendars, OpenTime
from cpsched.data.decimals import exact, exact_number
from cpsched.data.problem import Job, Problem, SetupTable
from cpsched.limits import MAX_JOB_MACHINE_PAIRS
from cpsched_heuristics.dispatch import orders_by_machine
from cpsched_heuristics.plant.dispatch import list_schedule
from cpsched_heuristics.plant.tables import Plan, Plant, options_on
from cpsched_heuristics.shop import Orders, Shop
from cpsched_heuristics.timing import time_orders

_NO_RULES = {"deadline": None, "after": (), "min_wait": None, "max_wait": None, "needs": None}
_FORBIDDEN_FACTOR = 4  # times the table's longest setup; any time is valid, as no plan that counts has one


def can_relax(problem: Problem) -> bool:
    fits = len(problem.jobs) * len(problem.machines) <= MAX_JOB_MACHINE_PAIRS
    return fits and not any(job.route for job in problem.jobs)


def relaxed(problem: Problem, goal: int, horizon: float) -> tuple[Problem, Callable[[Fraction], Fraction]]:
    """The problem for one goal, and what a value of it means at least in the plant.

    Its clock runs only while the calendars that all machines share are open. Where those are the only rule, nothing
    is lost for makespan, tardy jobs and setups.
    """
    weights = {name: weight for name, weight in problem.goals[goal].items() if weight} or problem.goals[goal]
    shared = None if "weighted_completion" in weights else _shared_open_time(problem)
    known: dict[float, float] = {}

    def clock(time: float) -> float:
        if shared and time not in known and 0 < time <= horizon:  # only a due date can lie outside, and stays there
            known[time] = float(shared.between(0, exact_number(time)))
        return known.get(time, time)

    def true_value(value: Fraction) -> Fraction:
        if not (shared and value and weights.keys() == {"makespan"}):
            return value
        weight = exact(weights["makespan"])
        return Fraction(shared.finish(0, value / weight) * weight)

    fields = {
        "objective": weights,
        "jobs": tuple(_free_job(job, clock) for job in problem.jobs),
        "machines": tuple(each.model_copy(update={"available": clock(each.available)}) for each in problem.machines),
        "setups": tuple(map(_allowing_all, problem.setups)),
        "calendars": (),
        "resources": (),
        "fixed": (),
    }
    return problem.model_copy(update=fields), true_value


def plan_of_orders(plant: Plant, shop: Shop, orders: Orders) -> Plan:
    """A schedule of the shop without the rules, as a plan of the plant."""
    row = np.argsort(orders.jobs, kind="stable")  # of each operation, as both go stage by stage
    machines = np.repeat(np.arange(len(plant.machines)), np.diff(orders.starts))[row]
    rank = np.argsort(np.argsort(time_orders(shop, orders).ends, kind="stable"))
    return list_schedule(plant, rank[row], options_on(plant, np.arange(len(row)), machines))


def orders_of_plan(plant: Plant, plan: Plan) -> Orders:
    jobs, machines = plant.operations.job[plan.order], plant.options.machine[plan.option[plan.order]]
    return orders_by_machine(jobs.astype(np.int64), machines.astype(np.int64), len(plant.machines))


def _shared_open_time(problem: Problem) -> OpenTime | None:
    shared = tuple(
        calendar.model_copy(update={"on": None})
        for calendar in problem.calendars
        if calendar.during == "both"
        and (calendar.on is None or all({each.id, each.stage} & {*calendar.on} for each in problem.machines))
    )
    return Calendars(problem.model_copy(update={"calendars": shared})).of(problem.machines[0]) if shared else None


def _free_job(job: Job, clock: Callable[[float], float]) -> Job:
    given = job.release
    release = {name: clock(time) for name, time in given.items()} if isinstance(given, dict) else clock(given)
    return job.model_copy(update=_NO_RULES | {"release": release, "due": None if job.due is None else clock(job.due)})


def _allowing_all(table: SetupTable) -> SetupTable:
    if not table.forbids:
        return table
    given = {name: times for name in ("times", "initial") if (times := getattr(table, name)) is not None}
    longest = max(times[np.isfinite(times)].max(initial=1) for times in given.values())
    return table.model_copy(
        update={name: np.where(np.isinf(times), _FORBIDDEN_FACTOR * longest, times) for name, times in given.items()}
    )
