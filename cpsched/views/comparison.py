"""Two plans of one problem, side by side."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from heapq import nsmallest
from itertools import filterfalse, permutations
from typing import Any, NamedTuple, TypeVar

from cpsched.checking.changes import changes, places
from cpsched.data.problem import Problem
from cpsched.data.result import Change, Result
from cpsched.views.changes import change_in_words
from cpsched.views.costs import KINDS, Call, costs_by_kind, overtime_calls
from cpsched.views.plan import PlanView
from cpsched.views.verdict import goal_name
from cpsched.views.wording import Wording, counted, number, shown

_LISTED = 10
_LONGEST_GOAL = 40  # letters
_NOISE = 1e-12  # of a figure

Item = TypeVar("Item")


class Figure(NamedTuple):
    first: float
    second: float


class Lateness(NamedTuple):
    """By how much a job is late in each plan."""

    job: str
    first: float
    second: float


@dataclass(frozen=True)
class Comparison:
    first: Result
    second: Result
    figures: dict[str, Figure]
    """objective, late_jobs, lateness, changeovers, changeover_time, finish and violations; and where the problem
    has prices, left_out, cost, and the objectives that make it up.
    """
    later: tuple[Lateness, ...]
    """The jobs that are more late in the second plan, the greatest loss first."""
    sooner: tuple[Lateness, ...]
    moved: tuple[Change, ...]
    """The operations that have another machine in the second plan, or another job before them."""
    text: str = field(repr=False)
    dropped: tuple[str, ...] = ()
    """The jobs that only the second plan leaves out."""
    taken: tuple[str, ...] = ()
    """The jobs that only the first plan leaves out."""

    def __str__(self) -> str:
        return self.text

    def to_dict(self) -> dict[str, Any]:
        """Without the two plans."""
        return {
            "figures": {name: figure._asdict() for name, figure in self.figures.items()},
            "later": [each._asdict() for each in self.later],
            "sooner": [each._asdict() for each in self.sooner],
            "moved": [each.model_dump(mode="json") for each in self.moved],
            "dropped": [*self.dropped],
            "taken": [*self.taken],
        }


def side_by_side(problem: Problem, first: Result, second: Result, names: tuple[str, str]) -> Comparison:
    views = PlanView(first, problem), PlanView(second, problem)
    one, other = map(_figures, views)
    figures = {name: Figure(one[name], other[name]) for name in one}
    late = [view.lateness for view in views]
    jobs = (job for job in late[0] | late[1] if all(job in view.completion for view in views))
    shifts = [Lateness(job, late[0].get(job, 0.0), late[1].get(job, 0.0)) for job in jobs]
    shifts = sorted((each for each in shifts if _differs(*each[1:])), key=lambda each: -abs(each.second - each.first))
    later = tuple(each for each in shifts if each.second > each.first)
    sooner = tuple(each for each in shifts if each.second < each.first)
    moved = changes(problem, dict(places(problem, first.operations)), second.operations)
    dropped, taken = (
        _only_in(*pair) for pair in ((second.rejected, first.rejected), (first.rejected, second.rejected))
    )
    words, elsewhere = views[1].words, sum(each.machine_before != each.machine_after for each in moved)
    summary = (
        f"{counted(len(moved), 'operation')} moved, {number(elsewhere) if elsewhere else 'none'} to another machine"
    )
    blocks = [
        _table(problem, words, figures, names),
        *(
            _listing(f'"{name}" has {counted(len(result.violations), "violation")}', [*map(str, result.violations)])
            for name, result in zip(names, (first, second), strict=True)
        ),
        _listing(f'Left out only in "{names[1]}"', _prices(views[1], dropped)),
        _listing(f'Left out only in "{names[0]}"', _prices(views[0], taken)),
        *(
            _listing(f'Overtime only in "{name}"', [_call(words, each) for each in _only_in(*calls)])
            for name, calls in zip(names, permutations(map(overtime_calls, views)), strict=True)
        ),
        _listing(f'Later in "{names[1]}"', _shifts(words, later)),
        _listing(f'Less late in "{names[1]}"', _shifts(words, sooner)),
        _listing(summary, _moves(views[1], moved), len(moved)) or "Nothing moved.",
    ]
    return Comparison(first, second, figures, later, sooner, moved, "\n\n".join(filter(None, blocks)), dropped, taken)


def _only_in(one: Sequence[Item], other: Sequence[Item]) -> tuple[Item, ...]:
    return tuple(filterfalse({*other}.__contains__, one))


def _prices(view: PlanView, jobs: Sequence[str]) -> list[str]:
    return [f"{shown(job)}: {number(view.jobs[job].rejection or 0)}" for job in jobs]


def _call(words: Wording, call: Call) -> str:
    return f"{shown(call.machine)}: {words.when(call.start)} to {words.when(call.end)}, {number(call.cost or 0)}"


def price_in_words(problem: Problem, job: str, comparison: Comparison) -> str:
    """Of a replan in which the job had to be on time."""
    view, name = PlanView(comparison.second, problem), shown(job)
    if failure := _failure(comparison, f"has {name} on time", job in view.lateness or job not in view.completion):
        return failure
    count = len({*comparison.dropped, *(each.job for each in comparison.later)})
    price = (
        f"{counted(count, 'other job')} then {'pays' if count == 1 else 'pay'}"
        if count
        else "No other job is later for it"
    )
    return f"{name} can be on time, ending at {view.words.when(view.completion[job])}. {price}.\n\n{comparison}"


def taking_in_words(problem: Problem, job: str, comparison: Comparison) -> str:
    """Of a plan that had to take the job. Only a proof says that no such plan is better."""
    view, name = PlanView(comparison.second, problem), shown(job)
    if failure := _failure(comparison, f"takes {name}", job not in view.completion):
        return failure
    (first, second), price = comparison.figures["objective"], view.jobs[job].rejection or 0
    is_proven = comparison.second.status == "optimal" and not comparison.second.change_cost
    plan = "The best plan" if is_proven else "The best plan found"
    outcome = f"is {number(abs(second - first))} {'worse' if second > first else 'better'}"
    sentence = f"{plan} that takes {name} ends it at {view.words.when(view.completion[job])}, and "
    sentence += f"{outcome if _differs(first, second) else 'is just as good'} in its objective."
    if (rate := problem.objective_weights.get("rejection_cost")) and second > first and _differs(first, second):
        sentence += f" It would pay if leaving {name} out cost over {number(price + (second - first) / rate)}."
    return f"{sentence}\n\n{comparison}"


def _failure(comparison: Comparison, aim: str, is_missed: bool) -> str:
    result = comparison.second
    if not is_missed and len(result.violations) <= len(comparison.first.violations):
        return ""
    if result.status == "infeasible":
        return f"No plan {aim} and keeps every rule. {shown(result.conflict or '', 1000)}".strip()
    return f"No plan was found that {aim} and keeps every rule. A longer search may find one."


def _figures(view: PlanView) -> dict[str, float]:
    """A plan that had to take a job was made for other goals, but is judged by the problem's."""
    result, costs = view.result, costs_by_kind(view)
    weights = view.problem.objective_weights if view.problem else {}
    return {
        "objective": math.fsum(weight * result.metrics[name] for name, weight in weights.items()),
        "late_jobs": len(view.lateness),
        "lateness": sum(view.lateness.values()),
        "changeovers": sum(op.setup > 0 for op in result.operations),
        "changeover_time": result.metrics["total_setup"],
        "finish": view.end,
        "violations": len(result.violations),
        **({"left_out": len(result.rejected)} if "rejection_cost" in costs else {}),
        **(costs and costs | {"cost": math.fsum(costs.values())}),
    }


def _differs(one: float, other: float) -> bool:
    return abs(one - other) > _NOISE * max(one, other)


def _table(problem: Problem, words: Wording, figures: dict[str, Figure], names: tuple[str, str]) -> str:
    rows = [("", *map(shown, names), "difference"), *_rows(problem, words, figures)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def _rows(problem: Problem, words: Wording, figures: dict[str, Figure]) -> Iterator[tuple[str, ...]]:
    has_due_dates = any(job.due is not None for job in problem.jobs)
    goal = goal_name(problem.objective_weights)
    for key, label, value, amount in (
        ("late_jobs", "late jobs" * has_due_dates, number, number),
        ("lateness", "lateness in all" * has_due_dates, words.length, words.length),
        ("changeovers", "changeovers" * problem.has_setups, number, number),
        ("changeover_time", "changeover time" * problem.has_setups, words.length, words.length),
        ("finish", "finish", words.when, words.length),
        ("left_out", "jobs left out", number, number),
        *((name, f"cost of {kind}", number, number) for name, kind in KINDS.items()),
        ("cost", "cost in all" * (len(KINDS.keys() & figures) > 1), number, number),
        ("objective", f"objective ({goal})" if len(goal) <= _LONGEST_GOAL else "objective", number, number),
        ("violations", "violations" * any(figures["violations"]), number, number),
    ):
        first, second = figures.get(key, (0, 0))
        difference = f"{'+' if second > first else '-'}{amount(abs(second - first))}"
        if label and key in figures:
            yield label, value(first), value(second), difference if _differs(first, second) else ""


def _shifts(words: Wording, shifts: Sequence[Lateness]) -> list[str]:
    def state(lateness: float) -> str:
        return f"{words.length(lateness)} late" if lateness else "on time"

    return [f"{shown(each.job)}: {state(each.second)}, was {state(each.first)}" for each in shifts]


def _moves(view: PlanView, moved: Sequence[Change]) -> list[str]:
    """The earliest ones."""
    first = nsmallest(_LISTED, moved, key=lambda each: each.start_after)
    return [f"{shown(each.job)}{view.step_mark(each.job, each.step)}: {change_in_words(view, each)}" for each in first]


def _listing(heading: str, lines: list[str], count: int = 0) -> str:
    hidden = (count or len(lines)) - _LISTED
    listed = [*(shown(line, 1000) for line in lines[:_LISTED]), *([f"and {hidden:,} more"] if hidden > 0 else [])]
    return "\n  ".join([f"{heading}:", *listed]) if lines else ""
