"""Work under way that a new closure interrupts, and whose rest may go to another machine."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations

from cpsched.data.decimals import Exact, simplest
from cpsched.data.problem import Machine
from cpsched.data.replanning import TaskName
from cpsched.data.routes import Routes, Task
from cpsched.data.rule_consistency import obstacle_on
from cpsched.replanning.kept import Kept
from cpsched.replanning.previous import NOISE, Previous


def interrupted(previous: Previous, kept: Sequence[Kept]) -> dict[TaskName, Exact]:
    """Each with the share of its processing that is left. Those that stand still for longest come first."""
    now, routes = previous.now, previous.routes
    furthest = dict(sorted(name for name, item in previous.items.items() if item.is_reported))
    found: list[tuple[Exact, TaskName, Exact]] = []
    for draft, end, _ in {each.draft.machine: each for each in reversed(kept) if each.end > now}.values():
        item, machine = previous.items[draft[:2]], routes.machines[draft.machine]
        task, planned_end = item.task, item.planned[1]
        assert task is not None
        if not item.has_begun or item.name in previous.pins or furthest.get(draft.job, 0) > draft.step:
            continue
        if planned_end is not None and end <= planned_end * (1 + NOISE):
            continue
        # An overrun that runs into the night is no interruption.
        if not previous.is_down(machine, now, end) and (planned_end is None or item.is_reported):
            continue
        own, left = (_open(routes, task, machine, begin, end) for begin in (now, max(now, draft.start)))
        others = (each for each in routes.machines_for(task) if not obstacle_on(routes, task, each))
        if left and task.time_on(machine) and any(_open(routes, task, each, now, end) > own for each in others):
            found.append((end - now - own, item.name, Fraction(left) / task.time_on(machine)))
    return {name: share for _, name, share in sorted(found, reverse=True)}


def _open(routes: Routes, task: Task, machine: Machine, begin: Exact, end: Exact) -> Exact:
    hours = routes.open_time("processing", task, machine)
    return max(0, hours.between(max(begin, simplest(machine.available)), min(end, hours.closes_at)))


def choices(shares: dict[TaskName, Exact]) -> Iterator[dict[TaskName, Exact]]:
    """Every choice of some that leave. The likely ones, which take the first few, come first."""
    names = [*shares]
    for count in range(1, len(names) + 1):
        yield {name: shares[name] for name in names[:count]}
    for count in range(1, len(names)):
        for chosen in combinations(names, count):
            if [*chosen] != names[:count]:
                yield {name: shares[name] for name in chosen}
