"""The value of every objective, without rounding."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from operator import mul

import numpy as np

from cpsched.checking.run_lists import Floats, RunLists
from cpsched.checking.timetable.exact_times import ExactTimes, over_common_denominator
from cpsched.data.decimals import Exact, exact_number


def exact_metrics(lists: RunLists, times: ExactTimes, ends: Sequence[Exact]) -> dict[str, Exact]:
    problem = lists.problem
    completion: list[Exact] = [0] * len(problem.jobs)
    for number, end in zip(lists.numbers, ends, strict=True):
        if end > completion[number]:
            completion[number] = end
    dues: list[Exact] = [*completion]  # a job without one, or that is left out, is on time
    for number in set(lists.numbers) if problem.uses("due") else ():
        if problem.jobs[number].due is not None:
            dues[number] = times.dues[number]
    tardiness = [end - due if end > due else 0 for end, due in zip(completion, dues, strict=True)]
    weighted = _weighing([job.weight for job in problem.jobs])

    def earliness() -> Exact:
        early = (max(0, due - end) for end, due in zip(completion, dues, strict=True))
        return times.time(_weighing([job.early_weight for job in problem.jobs])(early))

    costs: dict[str, Callable[[], Exact]] = {
        "weighted_earliness": earliness,
        "rejection_cost": lambda: _total([job.rejection or 0 for job in lists.left_out()]),
        "running_cost": lambda: sum(_running_costs(lists, times)),
        "setup_cost": lambda: _total(lists.changeover_costs().ravel()),
        "overtime_cost": lambda: sum(offer.cost for offer in lists.choices.overtime),
    }
    return {
        "makespan": times.time(max(completion)),
        "weighted_completion": times.time(weighted(completion)),
        "weighted_tardiness": times.time(weighted(tardiness)),
        "max_tardiness": times.time(max(tardiness)),
        "tardy_jobs": weighted(map(bool, tardiness)),
        "total_setup": times.time(sum(times.setups)),
        **dict.fromkeys(costs, 0),
        **{name: costs[name]() for name in problem.costs},
    }


def _running_costs(lists: RunLists, times: ExactTimes) -> Iterator[Exact]:
    for machine, span in lists:
        lengths = (times.lengths[row] for row in np.unique(lists.leaders[span]).tolist())
        if machine.unlimited:
            lengths = (Fraction(length, job.lots) for length, job in zip(lengths, lists.jobs[span], strict=True))
        yield exact_number(machine.cost) * times.time(sum(lengths))
    yield from (lists.task(row).mode_cost for row in range(len(lists.choices.ways)))


def _weighing(weights: Sequence[float]) -> Callable[[Iterable[Exact]], Fraction]:
    numerators, denominator = over_common_denominator(np.array(weights, np.float64))
    return lambda values: Fraction(sum(map(mul, numerators, values)), denominator)


def _total(values: Sequence[float] | Floats) -> Fraction:
    numerators, denominator = over_common_denominator(np.array(values, np.float64))
    return Fraction(sum(numerators), denominator)
