"""What differs between an earlier plan and a later one."""

from collections.abc import Iterable, Iterator, Mapping

from cpsched.data.replanning import Former, TaskName
from cpsched.data.result import Change, Operation


def places(operations: Iterable[Operation]) -> Iterator[tuple[TaskName, Former]]:
    """Where each operation is. They come machine by machine, in running order, and have their steps."""
    last: dict[str, str] = {}
    for op in operations:
        yield (op.job, op.step or 1), Former(op.machine, last.get(op.machine), op.start, op.end)
        last[op.machine] = op.job


def changes(former: Mapping[TaskName, Former], operations: Iterable[Operation]) -> tuple[Change, ...]:
    """The operations that now have another machine, or another job before them."""
    return tuple(
        Change(
            job=job,
            step=step,
            machine_before=was.machine,
            machine_after=now.machine,
            start_before=was.start,
            start_after=now.start,
            follows_before=was.job_before,
            follows_after=now.job_before,
        )
        for (job, step), now in places(operations)
        if (was := former.get((job, step))) and (was.machine, was.job_before) != (now.machine, now.job_before)
    )
