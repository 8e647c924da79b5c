"""Takes the operations of a job with lots apart again, so that each lot is held to the rules as a job would be."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from cpsched.checking.findings import Findings
from cpsched.checking.open_hours import Workplaces
from cpsched.data.problem import Machine
from cpsched.data.result import Operation, Placement
from cpsched.data.routes import Task

_SHARE_SLACK = 0.02  # of a lot: 0.333 passes for a third


class Lot(NamedTuple):
    source: int  # the entry that it is a part of
    claim: Placement | Operation
    number: int  # 0 until it is known
    end: float


def lots_of(
    entries: Sequence[Placement | Operation], tasks: Sequence[Task | None], places: Workplaces, findings: Findings
) -> list[Lot]:
    """In the order of the entries. One that stands for no task, or whose job has no lots, is one lot."""
    lots: list[Lot] = []
    by_job: dict[str, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    seen: Counter[tuple[str, int]] = Counter()
    for index, (entry, task) in enumerate(zip(entries, tasks, strict=True)):
        if task is None or task.job.lots == 1 or not task.runs_on(machine := places.routes.machines[entry.machine]):
            lots.append(Lot(index, entry, 1, 0))
            continue
        numbers = _numbers(entry, task.job.lots, findings)
        if seen[entry.job, task.step] >= task.job.lots:  # one is enough to show that there are too many
            numbers = numbers[:1]
        seen[entry.job, task.step] += len(numbers)
        by_job[entry.job][task.step] += range(len(lots), len(lots) + len(numbers))
        parts = _parts(entry, task, machine, len(numbers), places, findings)
        lots += (Lot(index, claim, number, end) for number, (claim, end) in zip(numbers, parts, strict=True))
    for steps in by_job.values():
        if not all(lots[at].number for rows in steps.values() for at in rows):
            task = tasks[lots[next(iter(steps.values()))[0]].source]
            assert task is not None
            _first_in_first_out(lots, [steps[step] for step in sorted(steps)], task.job.lots)
    return lots


def count_of(entry: Placement | Operation, lots: int) -> int:
    """Without `lots` and `share`, it is the whole job."""
    return min(lots, len(entry.lots or ()) or max(1, round(lots * (1 if entry.share is None else entry.share))))


def _numbers(entry: Placement | Operation, lots: int, findings: Findings) -> Sequence[int]:
    count = count_of(entry, lots)
    if entry.share is not None and abs(entry.share * lots - count) > _SHARE_SLACK:
        fault = (
            f"its share is said to be {entry.share:.6g}, but {count} of the job's {lots} lots are {count / lots:.6g}."
        )
        findings.flag("share", entry.job, entry.machine, fault)
    if entry.lots and (len(entry.lots) > lots or not 1 <= min(entry.lots) <= max(entry.lots) <= lots):
        findings.flag("share", entry.job, entry.machine, f"the job's lots are numbered from 1 to {lots}.")
        return [0] * count
    return entry.lots or [0] * count


def _parts(
    entry: Placement | Operation, task: Task, machine: Machine, count: int, places: Workplaces, findings: Findings
) -> Iterator[tuple[Placement | Operation, float]]:
    """Each lot with its end. They run back to back; or all at once, on a machine that takes many."""
    hours, start, in_a_row = places.conditions(task, machine).hours, entry.start, 1 if machine.takes_many else count
    length = float(task.time_on(machine)) if entry.duration is None else entry.duration / in_a_row
    for done in range(1, count + 1):
        work = length * min(done, in_a_row)
        slack = findings.tolerance(entry.start + work)
        end = hours.finish(entry.start, work, slack) if hours else entry.start + work
        news: dict[str, Any] = {"start": start, "duration": entry.duration and length}
        if entry.actual_end is not None:
            end = news["actual_end"] = entry.start + (entry.actual_end - entry.start) * min(done / in_a_row, 1)
        if done > 1:
            news |= {"setup": None, "setup_start": None, "setup_from": None, "tools_from": None}
            news |= {} if entry.actual_start is None else {"actual_start": start}
        if done < in_a_row:
            news["end"] = None
        yield entry.model_copy(update=news) if count > 1 else entry, end
        if done < in_a_row:
            start = hours.begin(end, slack) if hours and length and entry.actual_end is None else end


def _first_in_first_out(lots: list[Lot], steps: list[list[int]], count: int) -> None:
    """Where a plan does not number them, the lot that is through a step first is the first to begin the next."""
    waiting: list[int] = []
    for rows in steps:
        waiting = [*dict.fromkeys([*waiting, *range(1, count + 1)])]
        for place, at in enumerate(sorted(rows, key=lambda at: lots[at].claim.start)):
            lots[at] = lots[at]._replace(number=waiting[place % count])
        waiting = [lots[at].number for at in sorted(rows, key=lambda at: lots[at].end)]
