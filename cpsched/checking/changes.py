"""What differs between an earlier plan and a later one."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from cpsched.data.replanning import Former, TaskName
from cpsched.data.result import Change, Operation

_NOISE = 1e-12  # of a time


def places(operations: Iterable[Operation]) -> Iterator[tuple[TaskName, Former]]:
    """Where each operation is. They come machine by machine, in running order, and have their steps."""
    last: dict[str, str] = {}
    for op in operations:
        yield (op.job, op.step or 1), Former(op.machine, last.get(op.machine), op.start, op.end)
        last[op.machine] = op.job


def changes(former: Mapping[TaskName, Former], operations: Iterable[Operation]) -> tuple[Change, ...]:
    """The operations that now have another machine, or another job before them."""
    pairs = ((name, was, now) for name, now in places(operations) if (was := former.get(name)))
    return tuple(_change(*each) for each in pairs if each[1][:2] != each[2][:2])


def differences(former: Mapping[TaskName, Former], operations: Sequence[Operation]) -> dict[str, Any]:
    """Fields of a Result."""
    pairs = ((name, was, now) for name, now in places(operations) if (was := former.get(name)))
    shifts = (_change(name, was, now) for name, was, now in pairs if was[:2] == now[:2] and _has_shifted(was, now))
    known = {job for job, _ in former}
    added = dict.fromkeys(op.job for op in operations if op.job not in known)
    return {"changes": changes(former, operations), "shifts": tuple(shifts), "added": tuple(added)}


def _has_shifted(was: Former, now: Former) -> bool:
    """What lies before today's start counts as at that start."""
    times = ((was.start, now.start), (was.end, now.end))
    return any(old is not None and not math.isclose(max(0, old), new or 0, rel_tol=_NOISE) for old, new in times)


def _change(name: TaskName, was: Former, now: Former) -> Change:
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
    )
