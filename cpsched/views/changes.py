"""What a replan changed, in words."""

from cpsched.data.result import Change
from cpsched.views.plan import PlanView
from cpsched.views.wording import counted


def changes_in_words(view: PlanView) -> str:
    """Empty unless the plan is a replan."""
    changes, now = view.result.changes, view.result.now
    if changes is None:
        return ""
    lead = "Replanned" if now is None else f"Replanned from {view.words.when(now)}"
    if not changes:
        return f"{lead}: every operation keeps its machine and its place."
    moves = sum(change.machine_before != change.machine_after for change in changes)
    return f"{lead}: {counted(len(changes), 'change')}, {moves or 'none'} to another machine."


def change_in_words(view: PlanView, change: Change) -> str:
    """A sentence whose subject is the operation."""
    place = _place(change.follows_after)
    if change.machine_before != change.machine_after:
        what = f"Moves from {change.machine_before} to {change.machine_after}, {place}"
    else:
        what = f"Now runs {place} on {change.machine_after}, not {_place(change.follows_before)}"
    shift = change.start_after - change.start_before
    if view.words.when(change.start_after) == view.words.when(change.start_before):
        return f"{what}; same start."
    return f"{what}; starts {view.words.length(abs(shift))} {'later' if shift > 0 else 'earlier'}."


def _place(job_before: str | None) -> str:
    return "first" if job_before is None else f"after {job_before}"
