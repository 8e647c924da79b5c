"""Each operation of a plan, with all that is shown beside it."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from cpsched.checking.run_lists import is_plain
from cpsched.data.changeovers import FAMILY, Table, first_keys, keys_left, tables_by_machine
from cpsched.data.problem import Job, Machine, Problem
from cpsched.data.result import Operation
from cpsched.data.routes import Routes, Task
from cpsched.data.rules import Fixed, Resource
from cpsched.views.closures import Closure, Closures

FLOAT_NOISE = 2e-14  # of a time, as in the checker

Demands = list[tuple[Resource, int]]


class Run(NamedTuple):
    op: Operation
    job: Job
    step: int
    is_last: bool
    """Whether it completes its job."""
    family: str | None
    changeover_from: str | None
    changeover_of: tuple[str, ...]
    """The attributes that its changeover changes, and the tools that it mounts."""
    setup_start: float
    setup_end: float
    closure: Closure
    setup_closure: Closure
    demands: Demands
    """Those of a load stand on its first run."""
    pin: Fixed | None
    task: Task | None
    """In its mode. None in a problem whose rules do not ask for it."""

    @property
    def leave(self) -> float:
        """When its machine is rid of it."""
        leave = self.op.leave or 0
        return leave if leave - self.op.end > FLOAT_NOISE * leave else self.op.end

    @property
    def size(self) -> float:
        """The room that it takes in a load."""
        return float(self.task.size * len(self.op.lots or (1,))) if self.task else 1.0

    @property
    def attributes(self) -> dict[str, str]:
        own = self.task and self.task.own and self.task.own.attributes
        return (self.job.attributes or {}) | (own or {})

    def skills_of(self, resource: Resource) -> list[str]:
        """Those of the resource that it needs."""
        needs = self.task.needs if self.task else {}
        return [skill for skill in resource.skills if needs.get(skill)]


class RunMaker:
    def __init__(
        self,
        problem: Problem | None,
        ops: Sequence[Operation],
        jobs: Mapping[str, Job],
        machines: Mapping[str, Machine],
        closures: Closures,
    ) -> None:
        self._problem, self._ops, self._jobs, self._machines, self._closures = problem, ops, jobs, machines, closures
        self._steps, self._routes = _steps(ops), None
        self._tables: dict[str, list[Table]] = {}
        if problem and any(table.by for table in problem.setups):
            self._tables = tables_by_machine(problem)
        if problem and (problem.resources or problem.fixed or problem.uses("route") or not is_plain(problem)):
            self._routes = Routes(problem)
        self._tasks = [*self._find_tasks()]

    def runs(self) -> Iterator[Run]:
        """In the result's order."""
        ops, steps, closures = self._ops, self._steps, self._closures
        pins = self._routes.pins() if self._routes else {}
        lasts = {ops[at].job: at for at in sorted(range(len(ops)), key=lambda at: (steps[at], ops[at].end))}
        taken = self._demands()
        mounted, before = self._mounted(taken), dict[str, Run]()
        for at, (op, step, task, demands) in enumerate(zip(ops, steps, self._tasks, taken, strict=True)):
            job, machine, previous = self._jobs[op.job], self._machines[op.machine], before.get(op.machine)
            closure = closures.of(machine, "processing", [r.id for r, _ in demands if r.during != "setup"])
            setup_closure = closures.of(machine, "setup", [r.id for r, _ in demands if r.during != "processing"])
            setup_start, setup_end = float(f"{op.start - op.setup:.15g}") if op.setup else op.start, op.start
            if op.setup and op.setup_start is not None:
                setup_start = op.setup_start
                if op.start - setup_start - op.setup > FLOAT_NOISE * op.start:
                    setup_end = min(op.start, setup_closure.finish(setup_start, op.setup))
            left = keys_left(op.setup_from)
            state = left.get(FAMILY) or ((previous.family or previous.op.job) if previous else machine.state_key)
            tables = self._tables.get(op.machine, [])
            before[op.machine] = run = Run(
                op,
                job,
                step,
                at == lasts[op.job],
                task.family if task else job.family,
                state if op.setup and not (tables and all(table.by for table in tables)) else None,
                (*_changed(tables, machine, previous, left, job, task), *mounted.get(at, ())) if op.setup else (),
                setup_start,
                setup_end,
                closure,
                setup_closure,
                [] if op.load and previous and previous.op.load == op.load else demands,
                pins.get((op.job, step)),
                task,
            )
            yield run

    def _find_tasks(self) -> Iterator[Task | None]:
        tasks = {name: self._routes.tasks(job) for name, job in self._jobs.items()} if self._routes else {}
        for op, step in zip(self._ops, self._steps, strict=True):
            task = tasks[op.job][step - 1] if step <= len(tasks.get(op.job, ())) else None
            yield task._replace(mode=op.mode) if task and op.mode and op.mode <= len(task.modes) else task

    def _demands(self) -> list[Demands]:
        """A load takes of each resource the most that any of its jobs does."""
        resources = {each.id: each for each in self._problem.resources} if self._problem else {}
        if not (resources and self._routes):
            return [[]] * len(self._ops)
        found, loads = list[Demands](), defaultdict[tuple[str, int], Counter[str]](Counter)
        for op, task in zip(self._ops, self._tasks, strict=True):
            if op.resources is None:
                found.append(self._routes.demands(task, self._machines[op.machine]) if task else [])
            else:
                found.append([(resources[name], units) for name, units in op.resources.items() if name in resources])
            if op.load:
                loads[op.machine, op.load] |= Counter({resource.id: units for resource, units in found[-1]})
        return [
            [(resources[name], units) for name, units in loads[op.machine, op.load].items()] if op.load else own
            for op, own in zip(self._ops, found, strict=True)
        ]

    def _mounted(self, demands: list[Demands]) -> dict[int, list[str]]:
        """By operation, the tools that come from another machine."""
        if not (self._problem and any(each.mount for each in self._problem.resources)):
            return {}
        found, places = defaultdict(list), dict[str, str]()
        for at, op in sorted(enumerate(self._ops), key=lambda each: each[1].start):
            for tool in (resource.id for resource, _ in demands[at] if resource.mount and op.end > op.start):
                if (op.tools_from or {}).get(tool, places.get(tool, op.machine)) != op.machine:
                    found[at].append(f"mount {tool}")
                places[tool] = op.machine
        return found


def _changed(
    tables: list[Table], machine: Machine, previous: Run | None, left: dict[str, str], job: Job, task: Task | None
) -> list[str]:
    if not any(table.by for table in tables):
        return []
    keys = first_keys(machine, tables)
    if previous:
        keys = [table.key(previous.job, previous.task.own if previous.task else None) for table in tables]
    keys = [left.get(table.by or FAMILY, key) for table, key in zip(tables, keys, strict=True)]
    return [
        table.by or FAMILY
        for table, key in zip(tables, keys, strict=True)
        if key != table.key(job, task.own if task else None) and (key is not None or table.record.initial is not None)
    ]


def _steps(ops: Sequence[Operation]) -> list[int]:
    """Results of release 1 do not number them, so there they count in order of time."""
    steps = [op.step or 0 for op in ops]
    if not all(steps):
        seen: Counter[str] = Counter()
        for index in sorted(range(len(ops)), key=lambda index: (ops[index].start, ops[index].end)):
            seen[ops[index].job] += 1
            steps[index] = steps[index] or seen[ops[index].job]
    return steps
