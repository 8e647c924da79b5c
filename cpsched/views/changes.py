"""What a replan changed, in words."""

import math

from cpsched.checking.changes import count_changes
from cpsched.data.result import Change
from cpsched.views.plan import PlanView, shift_in_time
from cpsched.views.wording import counted, number


def changes_in_words(view: PlanView) -> str:
    """Empty unless the plan is a replan."""
    changes, now = view.result.changes, view.result.now
    if changes is None:
        return ""
    lead = "Replanned" if now is None else f"Replanned from {view.words.when(now)}"
    moves = sum(change.machine_before != change.machine_after for change in changes)
    what = f"{counted(len(changes), 'change')}, {moves or 'none'} to another machine"
    sentences = [
        f"{lead}: {what if changes or view.result.dropped else 'every operation keeps its machine and its place'}."
    ]
    later = sum(view.completion[job] > end for job, end in view.completions_before.items())
    sooner, new = len(view.completions_before) - later, len(view.new_jobs)
    parts = [(new, "is new", "are new"), (later, "ends later", "end later"), (sooner, "ends sooner", "end sooner")]
    if told := [f"{counted(count, 'job')} {one if count == 1 else many}" for count, one, many in parts if count]:
        sentences.append(f"{', '.join(told)}.")
    if dropped := view.result.dropped:
        sentences.append(
            f"{counted(len(dropped), 'job')} that had a place {'are' if dropped[1:] else 'is'} now left out."
        )
    return " ".join([*sentences, *_what_changes_bought(view)])


def _what_changes_bought(view: PlanView) -> list[str]:
    result, repair = view.result, view.result.repair
    if repair is None or not (result.changes or result.dropped) or result.change_cost is None:
        return []
    count, plain = (
        count_changes(result.changes),
        "Only fitting the news into the previous plan",
    )
    price = f"A change counts for {number(result.change_cost)}."
    if not repair.keeps_rules:
        return [] if result.violations else [f"{plain} would break a rule."]
    if math.isclose(repair.objective, result.objective) and repair.changes == count:
        return [f"More changes were not found to pay. {price}"]
    outcome = f"an objective of {number(repair.objective)}, against {number(result.objective)} here"
    return [f"{plain} would make {counted(repair.changes, 'change')}, for {outcome}. {price}"]


def shift_in_words(view: PlanView, shift: Change) -> str:
    """A sentence whose subject is the operation."""
    if view.words.when(shift.start_after) != view.words.when(max(0, shift.start_before)):
        return f"Keeps its place; starts {by_how_much(view, shift.start_after - shift.start_before)}."
    return f"Keeps its start; ends {by_how_much(view, shift_in_time(shift))}."


def by_how_much(view: PlanView, difference: float) -> str:
    return f"{view.words.length(abs(difference))} {'later' if difference > 0 else 'earlier'}"


def change_in_words(view: PlanView, change: Change) -> str:
    """A sentence whose subject is the operation."""
    place = _place(change.follows_after)
    if change.machine_before != change.machine_after:
        what = f"Moves from {change.machine_before} to {change.machine_after}, {place}"
    else:
        what = f"Now runs {place} on {change.machine_after}, not {_place(change.follows_before)}"
    if view.words.when(change.start_after) == view.words.when(change.start_before):
        return f"{what}; same start."
    return f"{what}; starts {by_how_much(view, change.start_after - change.start_before)}."


def _place(job_before: str | None) -> str:
    return "first" if job_before is None else f"after {job_before}"
