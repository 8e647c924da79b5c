"""What follows from the order of work on each machine: its lengths and setups, as the user wrote them."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import accumulate, pairwise, starmap
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.data.calendars import Offer
from cpsched.data.changeovers import FAMILY, LOST_KEY, Table, first_keys, keys_left, tables_by_machine
from cpsched.data.decimals import Exact
from cpsched.data.problem import Job, Machine, Problem
from cpsched.data.result import Claim, Operation, is_reported
from cpsched.data.routes import Routes, Task
from cpsched.data.rules import Step

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


class Choices(NamedTuple):
    """What a plan decides beside machines and orders. The lists go by row, and are empty without their rule."""

    overtime: Sequence[Offer] = ()
    ways: Sequence[tuple[int, tuple[str, ...]]] = ()  # the mode and the picks
    lots: Sequence[int] = ()
    joins: Sequence[bool] = ()  # whether it is in one load with the row before


def is_plain(problem: Problem) -> bool:
    """Whether each operation is one row, which waits only for the end of others."""
    return not (
        problem.has_choices
        or problem.uses("lots", "transfer")
        or problem.materials
        or problem.setup_starts == "attached"
        or any(machine.takes_many or machine.blocks_until for machine in problem.machines)
        or any(resource.mount for resource in problem.resources)
    )


def column(values: list[Any]) -> Floats:
    """None becomes NaN."""
    return np.array([math.nan if each is None else each for each in values] if None in values else values, np.float64)


class RunLists:
    """Columns with a row for each operation, or each lot of one, machine by machine in running order."""

    def __init__(
        self,
        problem: Problem,
        machines: Sequence[Machine],
        sizes: Sequence[int],
        numbers: list[int],
        steps: list[int],
        history: Mapping[int, Claim | Operation] | None = None,
        choices: Choices = Choices(),  # noqa: B008
    ) -> None:
        """`sizes` counts each machine's rows, and `numbers` says which of the problem's jobs each row is of."""
        self.choices, self.is_plain, self.lots = choices, is_plain(problem), choices.lots or [1] * len(numbers)
        self.leaders: Ints = np.arange(len(numbers))
        """The first row of each row's load."""
        if choices.joins:
            self.leaders = np.maximum.accumulate(np.where(choices.joins, 0, self.leaders))
        self.mounts: Floats = np.zeros(len(numbers))
        """The least setup of each row, once the tools have been followed."""
        self.mounted: dict[int, str] = {}
        """The tool that asks for it."""
        self.history = history or {}
        """What really happened, for the rows that say so."""
        self.reported = {row for row, op in self.history.items() if is_reported(op)}
        self.problem, self.machines, self.numbers, self.steps = problem, machines, numbers, steps
        self.spans = [slice(*edges) for edges in pairwise(accumulate(sizes, initial=0))]
        self.machine_of = [machine for machine, size in zip(machines, sizes, strict=True) for _ in range(size)]
        self.jobs = [*map(problem.jobs.__getitem__, numbers)]
        self._own: list[Step | None] | None = None
        if problem.uses("route"):
            self._own = [job.route[step - 1] if job.route else None for job, step in zip(self.jobs, steps, strict=True)]

    def __len__(self) -> int:
        return len(self.jobs)

    def __iter__(self) -> Iterator[tuple[Machine, slice]]:
        return (
            (machine, span) for machine, span in zip(self.machines, self.spans, strict=True) if span.stop > span.start
        )

    def task(self, row: int) -> Task:
        own = self._own[row] if self._own else None
        way = self.choices.ways[row] if self.choices.ways else ()
        return Task(self.jobs[row], self.steps[row], None if own else self.machine_of[row].stage, own, *way)

    @cached_property
    def routes(self) -> Routes:
        return Routes(self.problem, self.choices.overtime)

    @cached_property
    def tables(self) -> dict[str, list[Table]]:
        return tables_by_machine(self.problem)

    def is_last(self, row: int) -> bool:
        """Whether it is its job's last step."""
        job = self.jobs[row]
        return self.steps[row] == len(job.route or self.routes.tasks(job))

    def material(self, row: int) -> tuple[dict[str, Exact], dict[str, Exact]]:
        """What it consumes, and what it produces."""
        return self.task(row).material(bool(self.jobs[row].produces) and self.is_last(row))

    def loads(self) -> Iterator[range]:
        """The rows of each, on the machines that run loads."""
        for _, span in (each for each in self if each[0].capacity is not None):
            yield from starmap(range, pairwise([*np.unique(self.leaders[span]).tolist(), span.stop]))

    def most_in_load(self, values: NDArray[Any]) -> NDArray[Any]:
        """For each row, the largest value among the rows of its load."""
        if not self.choices.joins:
            return values
        firsts, loads = np.unique(self.leaders, return_inverse=True)
        most: NDArray[Any] = np.maximum.reduceat(values, firsts)[loads]
        return most

    def families(self) -> list[str | None]:
        if self._own is None:
            return [job.family for job in self.jobs]
        return [(own and own.family) or job.family for own, job in zip(self._own, self.jobs, strict=True)]

    def work(self) -> tuple[Floats, NDArray[np.bool_]]:
        """Each row's entry of `processing`, NaN if it has none, and whether the machine's speed divides it."""
        sources: list[Any] = self.jobs
        if self._own:
            sources = [own or job for own, job in zip(self._own, self.jobs, strict=True)]
        entries: list[Any] = [source.processing for source in sources]
        if self.problem.uses("modes"):
            entries = [self.task(row).processing if each is None else each for row, each in enumerate(entries)]
        at_speed = np.ones(len(entries), np.bool_)
        for machine, span in self if dict in map(type, entries) else ():
            name, stage, here = machine.id, machine.stage, entries[span]
            own_times = [each.get(name) if type(each) is dict else None for each in here]
            at_speed[span] = [time is None for time in own_times]
            entries[span] = [
                time if time is not None else each.get(stage, math.nan) if type(each) is dict else each
                for time, each in zip(own_times, here, strict=True)
            ]
        for row, op in self.history.items():
            if op.duration is not None and not math.isnan(entries[row]):
                entries[row], at_speed[row] = op.duration, False
        return np.array(entries, np.float64), at_speed

    def parts(self) -> Ints:
        """What else divides each row's work: the lots of its job, unless the machine takes many."""
        if not self.choices.lots:
            return np.ones(len(self), np.int64)
        parts = [1 if machine.takes_many else job.lots for job, machine in zip(self.jobs, self.machine_of, strict=True)]
        for row in (row for row, op in self.history.items() if op.duration is not None):
            parts[row] = 1
        return np.array(parts, np.int64)

    def own_setups(self) -> Floats:
        """What each row's job or step adds to its changeover; for a load, the longest of them."""
        if not self.problem.has_own_setups:
            return np.zeros(len(self))
        own = np.array([self.task(row).setup_on(machine) for row, machine in enumerate(self.machine_of)], np.float64)
        return np.where(self._go_on, 0, self.most_in_load(own))

    @cached_property
    def _go_on(self) -> NDArray[np.bool_]:
        """The rows with no changeover of their own: in a load, or further lots of the work just done."""
        flags: NDArray[np.bool_] = self.leaders != np.arange(len(self))
        for _, span in (each for each in self if self.choices.lots and not each[0].takes_many):
            flags[span][1:] = (np.diff(self.numbers[span]) == 0) & (np.diff(self.steps[span]) == 0)
        flags[[row for row, op in self.history.items() if op.setup_from and self.leaders[row] == row]] = False
        return flags

    def changeovers(self) -> Floats:
        """[the machine's first table, its second, …, row]; infinity where one is forbidden."""
        return self._from_tables(Table.times)

    def changeover_costs(self) -> Floats:
        """Likewise. One that is forbidden, and made all the same, costs nothing."""
        return np.where(np.isinf(self.changeovers()).any(axis=0), 0, self._from_tables(Table.costs))

    def _from_tables(self, entries: Callable[[Table, Ints, Ints], Floats]) -> Floats:
        found = np.zeros((max([1, *map(len, self.tables.values())]), len(self)))
        left_in = {
            int(self.leaders[row]): keys_left(op.setup_from) for row, op in self.history.items() if op.setup_from
        }
        for machine, span in self:
            tables, steps = self.tables[machine.id], self._own[span] if self._own else None
            for layer, (table, state) in enumerate(zip(tables, first_keys(machine, tables), strict=True)):
                after = table.places_of(self.jobs[span], steps)
                before = np.append(table.place(state), after[:-1])
                for row in (row for row in left_in if span.start <= row < span.stop):
                    if key := left_in[row].get(table.by or FAMILY):
                        before[row - span.start] = table.place(key) if table.knows(key) else LOST_KEY
                found[layer, span] = entries(table, before, after)
        return np.where(self._go_on, 0, found)

    def setups(self, changeovers: Any, own: Any, mounts: Any) -> Any:
        """The whole of each row's, from its parts in floats or in exact ticks."""
        combined = changeovers.max(axis=0) if self.problem.setups_combine == "max" else changeovers.sum(axis=0)
        return np.maximum(combined + own, mounts)

    def follow_tools(self, order: Iterable[int]) -> list[tuple[int, int]]:
        """Set `mounts`, from the loads and other rows in the order of their starts. Returns each tool's neighbours."""
        if not any(resource.mount for resource in self.problem.resources):
            return []
        takes_time, tools = self.most_in_load(self.work()[0]) > 0, defaultdict[int, dict[str, float]](dict)
        for row, leader in enumerate(self.leaders.tolist()):
            demands = self.routes.demands(self.task(row), self.machine_of[row]) if takes_time[row] else ()
            tools[leader] |= {resource.id: resource.mount for resource, _ in demands if resource.mount}
        left_on = defaultdict[int, dict[str, str]](dict)
        for row, op in self.history.items():
            left_on[int(self.leaders[row])] |= op.tools_from or {}
        last, pairs = dict[str, int](), []
        for row in order:
            for name, mount in tools[row].items():
                here = was = self.machine_of[row].id
                if name in last:
                    pairs.append((last[name], row))
                    was = self.machine_of[last[name]].id
                if (
                    left_on[row].get(name, was) != here
                    and not self.machine_of[row].unlimited
                    and mount > self.mounts[row]
                ):
                    self.mounts[row], self.mounted[row] = mount, name
                last[name] = row
        return pairs

    def blocked_by(self, steps_before: Sequence[int]) -> list[tuple[int, int, bool]]:
        """Each row that holds its machine, the row of its next step, and whether until that one's end.

        A job that stays on the machine for its next step does not block itself.
        """
        leaders, found = self.leaders.tolist(), []
        for later, row in enumerate(steps_before):
            if row >= 0 and (until := self.machine_of[row].blocks_until):
                comes_next = leaders[later] > row >= leaders[leaders[later] - 1]
                if not (comes_next and self.machine_of[later] is self.machine_of[row]):
                    found.append((row, later, until == "next_end"))
        return found

    def left_out(self) -> list[Job]:
        """The optional jobs that have no row."""
        if not self.problem.uses("rejection"):
            return []
        done = set(self.numbers)
        return [job for number, job in enumerate(self.problem.jobs) if job.rejection is not None and number not in done]

    def releases(self) -> Floats:
        """Each row's job's release on the row's machine."""
        releases: list[Any] = [job.release for job in self.jobs]
        if dict in map(type, releases):
            pairs = zip(releases, self.machine_of, strict=True)
            releases = [each.get(machine.id, 0) if type(each) is dict else each for each, machine in pairs]
        return np.array(releases, np.float64)

    def kinds(self) -> Ints:
        """Equal for the rows of one machine that pause alike and have the same needs."""
        kinds = np.repeat(np.arange(len(self.spans)), [span.stop - span.start for span in self.spans])
        numbers: dict[object, int] = {}
        special = {
            row
            for owners in (self.jobs, self._own or ())
            for row, each in enumerate(owners)
            if each and (each.needs or each.modes or each.pauses is False or each.max_wait is not None)
        }
        for row in special:
            task = self.task(row)
            key = (self.routes.pauses(task, self.machine_of[row]), task.picks, *task.needs.items())
            kinds[row] += len(self.spans) * numbers.setdefault(key, len(numbers) + 1)
        return kinds

    def waits(self) -> tuple[Floats, Floats]:
        """The least and the most time since the job's step before; the most is NaN where there is none."""
        rows = [row for row, step in enumerate(self.steps) if step > 1]
        least, most = np.zeros(len(self)), np.full(len(self), np.nan)
        for column, wait_of in ((least, attrgetter("min_wait")), (most, attrgetter("max_wait"))):
            waits = [wait_of(self.jobs[row]) for row in rows]
            if self._own:
                owns = (own and wait_of(own) for own in map(self._own.__getitem__, rows))
                waits = [usual if own is None else own for usual, own in zip(waits, owns, strict=True)]
            if dict in map(type, waits):
                stages = (self.machine_of[row].stage for row in rows)
                waits = [x.get(stage) if type(x) is dict else x for x, stage in zip(waits, stages, strict=True)]
            column[rows] = np.array(waits, np.float64)
        return np.nan_to_num(least), most

    def links(self, rows: Ints) -> tuple[Ints, Ints, Floats]:
        """For each predecessor of these rows' jobs: the row, the predecessor's number, and the lag."""
        links = [(row, link) for row in rows.tolist() for link in self.jobs[row].after]
        numbers = {job.id: number for number, job in enumerate(self.problem.jobs)} if links else {}
        earlier = [numbers[link if isinstance(link, str) else link.job] for _, link in links]
        lags = [0 if isinstance(link, str) else link.lag for _, link in links]
        return np.array([row for row, _ in links], np.int64), np.array(earlier, np.int64), np.array(lags, np.float64)
