"""Reads the rows of a plan that may have no times, or be out of date: which operation each is, and in what order."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from heapq import heappop, heappush
from typing import Any, TypeVar

from cpsched.data.entries import Row
from cpsched.data.problem import Job, Problem
from cpsched.data.routes import Routes, Task

Item = TypeVar("Item", bound=Hashable)


def running_keys(rows: Sequence[Row]) -> list[tuple[float, float]]:
    """A stable sort by these gives each machine's order. A row without a start stays behind the row before it."""
    keys, last = [], defaultdict[str, tuple[float, float]](lambda: (-math.inf, 0))
    for row in rows:
        if (start := row.start if row.actual_start is None else row.actual_start) is not None:
            last[row.machine] = start, start != row.end  # what takes no time comes first
        keys.append(last[row.machine])
    return keys


def tasks_of(problem: Problem, rows: Sequence[Row]) -> list[Task | None]:
    """None for a row that stands for nothing in the problem. A task may come twice, or on the wrong machine."""
    routes, jobs = Routes(problem), {job.id: job for job in problem.jobs}
    by_job: dict[str, list[int]] = defaultdict(list)
    for index in sorted(range(len(rows)), key=running_keys(rows).__getitem__):
        by_job[rows[index].job].append(index)
    found: list[Task | None] = [None] * len(rows)
    for name, indices in by_job.items():
        if name in jobs:
            for index, task in zip(indices, _tasks(routes, jobs[name], [rows[each] for each in indices]), strict=True):
                found[index] = task
    return found


def _tasks(routes: Routes, job: Job, rows: list[Row]) -> list[Task | None]:
    tasks, machines = routes.tasks(job), [routes.machines.get(row.machine) for row in rows]
    stated = [tasks[row.step - 1] if row.step and row.step <= len(tasks) else None for row in rows]
    if job.route is None:
        by_stage = {task.stage: task for task in tasks}
        return [
            by_stage.get(machine.stage) if machine else by_stage.get(row.stage) or task
            for row, machine, task in zip(rows, machines, stated, strict=True)
        ]
    unstated = {at: machine for at, machine in enumerate(machines) if machine and rows[at].step is None}

    def place(task: Task, tried: set[int]) -> bool:
        """In the first free row that can run it; or in another, whose task can move."""
        fitting = [at for at, machine in unstated.items() if at not in tried and task.runs_on(machine)]
        for at in sorted(fitting, key=lambda at: stated[at] is not None):
            if at not in tried:
                tried.add(at)
                if (holder := stated[at]) is None or place(holder, tried):
                    stated[at] = task
                    return True
        return False

    taken = {task.step for task in stated if task}
    for task in tasks if unstated else ():
        if task.step not in taken:
            place(task, set())
    by_machine: dict[str, list[int]] = defaultdict(list)
    for at, machine in unstated.items():
        if stated[at]:
            by_machine[machine.id].append(at)
        else:
            stated[at] = next((task for task in tasks if task.runs_on(machine)), None)
    for places in by_machine.values():
        in_order = sorted(filter(None, (stated[at] for at in places)), key=lambda task: task.step)
        for at, task in zip(places, in_order, strict=True):
            stated[at] = task
    return stated


def in_turn(
    queues: Sequence[list[Item]],
    needs: Callable[[Item], Iterable[Item | None]],
    key: Callable[[Item], Any],
    done: set[Item],
) -> Iterator[Item]:
    """Takes items off the ends of the queues, each after all that it needs, the least `key` first.

    An item's key is asked for once those have been yielded. What waits in a circle, or for None, is left in the queues.
    """
    ready: list[tuple[Any, int]] = []
    waiting: dict[Item | None, list[int]] = defaultdict(list)
    unmet: dict[int, list[Item | None]] = {}

    def offer(number: int) -> None:
        if queue := queues[number]:
            if number not in unmet:
                unmet[number] = [*needs(queue[-1])]
            while (left := unmet[number]) and left[-1] in done:
                left.pop()
            if left:
                waiting[left[-1]].append(number)
            else:
                del unmet[number]
                heappush(ready, (key(queue[-1]), number))

    for number in range(len(queues)):
        offer(number)
    while ready:
        _, number = heappop(ready)
        done.add(item := queues[number].pop())
        yield item
        for each in (number, *waiting.pop(item, ())):
            offer(each)
