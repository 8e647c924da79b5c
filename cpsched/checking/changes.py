"""What differs between an earlier plan and a later one."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from cpsched.data.problem import Problem
from cpsched.data.replanning import Former, LotName
from cpsched.data.result import Change, Operation

_NOISE = 1e-12  # of a time

Pair = tuple[LotName, Former, Former]


def places(problem: Problem, operations: Iterable[Operation]) -> Iterator[tuple[LotName, Former]]:
    """Where each lot is. Operations come machine by machine, in running order, and have their steps."""
    last, unordered = dict[str, tuple[str, int]](), {each.id for each in problem.machines if each.unlimited}
    for op in operations:
        for lot in op.lots or (1,):
            job_before, lot_before = last.get(op.machine, (None, 1))
            yield (op.job, op.step or 1, lot), Former(op.machine, job_before, op.start, op.end, lot_before)
            if op.machine not in unordered:
                last[op.machine] = op.job, lot


def changes(problem: Problem, former: Mapping[LotName, Former], operations: Iterable[Operation]) -> tuple[Change, ...]:
    """The operations that now have another machine, or another job before them."""
    pairs = ((name, was, now) for name, now in places(problem, operations) if (was := former.get(name)))
    return _by_operation(problem, (each for each in pairs if each[1].place != each[2].place))


def differences(problem: Problem, former: Mapping[LotName, Former], operations: Sequence[Operation]) -> dict[str, Any]:
    """Fields of a Result."""
    changed = changes(problem, former, operations)
    listed = {(each.job, each.step, each.machine_after, each.start_after) for each in changed}
    pairs = ((name, was, now) for name, now in places(problem, operations) if (was := former.get(name)))
    shifts = (
        (name, was, now)
        for name, was, now in pairs
        if _has_shifted(was, now) and (*name[:2], now.machine, now.start) not in listed
    )
    known, planned = dict.fromkeys(name[0] for name in former), dict.fromkeys(op.job for op in operations)
    return {
        "changes": changed,
        "shifts": _by_operation(problem, shifts),
        "added": tuple(job for job in planned if job not in known),
        "dropped": tuple(job for job in known if job not in planned) or None,
    }


def count_changes(changed: Iterable[Change] | None) -> int:
    """Each lot counts."""
    return sum(len(each.lots or (1,)) for each in changed or ())


def _has_shifted(was: Former, now: Former) -> bool:
    """What lies before today's start counts as at that start."""
    times = ((was.start, now.start), (was.end, now.end))
    return any(old is not None and not math.isclose(max(0, old), new or 0, rel_tol=_NOISE) for old, new in times)


def _by_operation(problem: Problem, pairs: Iterable[Pair]) -> tuple[Change, ...]:
    """Lots that were in one operation, and are so again, share an entry."""
    split, groups = {job.id for job in problem.jobs if job.lots > 1}, dict[object, list[Pair]]()
    for name, was, now in pairs:
        groups.setdefault((*name[:2], was.machine, was.start, now.machine, now.start), []).append((name, was, now))
    return tuple(
        _change(*group[0], tuple(name[2] for name, *_ in group) if group[0][0][0] in split else None)
        for group in groups.values()
    )


def _change(name: LotName, was: Former, now: Former, lots: tuple[int, ...] | None) -> Change:
    return Change(
        job=name[0],
        step=name[1],
        machine_before=was.machine,
        machine_after=now.machine,
        start_before=was.start,
        start_after=now.start,
        follows_before=was.job_before,
        follows_after=now.job_before,
        end_before=was.end,
        end_after=now.end,
        lots=lots,
    )
