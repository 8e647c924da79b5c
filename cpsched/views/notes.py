"""What someone who runs an operation should know about it."""

from collections.abc import Iterator

from cpsched.data.result import is_reported
from cpsched.data.rules import Resource
from cpsched.views.closures import Span
from cpsched.views.plan import PlanView, Run
from cpsched.views.wording import overdue_since


def notes_on(view: PlanView, run: Run) -> Iterator[str]:
    """Short sentences; an ordinary operation has none. Broken rules and changes are told apart from these."""
    op, now = run.op, view.result.now
    if op.actual_end is not None or (now is not None and op.end <= now and op.start < now):
        yield "Done."
    elif op.actual_start is not None or (now is not None and op.start < now):
        yield "Under way."
    if op.job in view.new_jobs:
        yield "New."
    if op.duration is not None and not is_reported(op):
        yield "Only the rest; it was interrupted."
    if run.pin:
        yield "Fixed to this machine." if run.pin.start is None else "Fixed start."
    if run.is_last and overdue_since(run.job):
        yield "Overdue at the start, from which its lateness counts."
    if pauses := run.setup_closure.pauses(run.setup_start, run.setup_end):
        yield f"Changeover pauses {_spans(view, pauses)}."
    if pauses := run.closure.pauses(run.op.start, run.op.end):
        yield f"Pauses {_spans(view, pauses)}."
    if run.leave > op.end:
        yield f"Stays in the machine until {view.words.when(run.leave)}."
    if op.mode and run.task and run.task.modes[1:]:
        yield f"Mode {op.mode}."
    if own := [*filter(None, (_need(run, *each) for each in run.demands))]:
        yield f"Needs {', '.join(own)}."


def _need(run: Run, resource: Resource, units: int) -> str:
    """That every changeover takes the fitters is on their list, and is no news here."""
    name = f"{units} × {resource.id}" if units > 1 else resource.id
    if skills := run.skills_of(resource):
        return f"{name} ({', '.join(skills)})"
    return name if units != resource.each else ""


def _spans(view: PlanView, pauses: list[Span]) -> str:
    if pauses[1:]:
        return f"{len(pauses):,} times"
    begin, end = map(view.words.wall, pauses[0])
    if begin and end and (end - begin).days < 6:
        return f"{begin:%a %H:%M} to {end:%a %H:%M}"
    return " to ".join(map(view.words.when, pauses[0]))
