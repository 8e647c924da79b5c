"""What follows from the order of work on each machine: its lengths and setups, as the user wrote them."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import accumulate, pairwise
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpsched.data.calendars import Offer
from cpsched.data.matrices import row_from
from cpsched.data.problem import Job, Machine, Problem
from cpsched.data.records import Setups
from cpsched.data.result import Claim, Operation, is_reported
from cpsched.data.routes import Routes, Task
from cpsched.data.rules import Step

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


class RunLists:
    """Columns with a row for each operation, machine by machine in running order."""

    def __init__(
        self,
        problem: Problem,
        machines: Sequence[Machine],
        sizes: Sequence[int],
        numbers: list[int],
        steps: list[int],
        history: Mapping[int, Claim | Operation] | None = None,
        overtime: Sequence[Offer] = (),
    ) -> None:
        """`sizes` counts each machine's rows, and `numbers` says which of the problem's jobs each row is of."""
        self.overtime = overtime
        self.history = history or {}
        """What really happened, for the rows that say so."""
        self.reported = {row for row, op in self.history.items() if is_reported(op)}
        self.problem, self.machines, self.numbers, self.steps = problem, machines, numbers, steps
        self.spans = [slice(*edges) for edges in pairwise(accumulate(sizes, initial=0))]
        self.machine_of = [machine for machine, size in zip(machines, sizes, strict=True) for _ in range(size)]
        self.jobs = [*map(problem.jobs.__getitem__, numbers)]
        self._own: list[Step | None] | None = None
        if any(job.route for job in problem.jobs):
            self._own = [job.route[step - 1] if job.route else None for job, step in zip(self.jobs, steps, strict=True)]

    def __len__(self) -> int:
        return len(self.jobs)

    def __iter__(self) -> Iterator[tuple[Machine, slice]]:
        return (
            (machine, span) for machine, span in zip(self.machines, self.spans, strict=True) if span.stop > span.start
        )

    def task(self, row: int) -> Task:
        own = self._own[row] if self._own else None
        return Task(self.jobs[row], self.steps[row], None if own else self.machine_of[row].stage, own)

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

    def own_setups(self) -> Floats:
        """What each row's job or step adds to its changeover."""
        if not self.problem.has_own_setups:
            return np.zeros(len(self))
        return np.array([self.task(row).setup_on(machine) for row, machine in enumerate(self.machine_of)], np.float64)

    def changeovers(self) -> Floats:
        """From the setup tables; infinity where one is forbidden."""
        return self._from_tables(lambda table: (table.times, table.initial))

    def changeover_costs(self) -> Floats:
        """One that is forbidden, and made all the same, costs nothing."""
        costs = self._from_tables(lambda table: (table.costs, None))
        return np.where(np.isinf(self.changeovers()), 0, costs)

    def _from_tables(self, part: Callable[[Setups], tuple[Floats | None, Floats | None]]) -> Floats:
        """`part` picks a table's matrix, and its row for a machine without a state."""
        setups = np.zeros(len(self))
        left_in = {row: op.setup_from for row, op in self.history.items() if op.setup_from}
        for table in self.problem.setups:
            matrix, initial = part(table)
            if matrix is None:
                continue
            places = {key: place for place, key in enumerate(table.keys or ())}
            by_job = np.arange(len(self.problem.jobs))
            if table.keys:
                by_job = np.array([places.get(job.id, places.get(job.family or "", -1)) for job in self.problem.jobs])
            for machine, span in self:
                if table.covers(machine):
                    keys = by_job[self.numbers[span]]
                    for at, own in enumerate(self._own[span] if self._own and places else ()):
                        if own and own.family and self.jobs[span.start + at].id not in places:
                            keys[at] = places[own.family]
                    first = initial
                    if machine.state is not None:
                        first = matrix[places[machine.state] if places else self._number_of(machine.state)]
                    setups[span.start] = 0 if first is None else first[keys[0]]
                    setups[span.start + 1 : span.stop] = matrix[keys[:-1], keys[1:]]
                    for row in (row for row in left_in if span.start <= row < span.stop):
                        before = places.get(left_in[row]) if places else self._number_of(left_in[row])
                        setups[row] = row_from(matrix, before)[keys[row - span.start]]
        return setups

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

    def kinds(self, routes: Routes) -> Ints:
        """Equal for the rows of one machine that pause alike and have the same needs."""
        kinds = np.repeat(np.arange(len(self.spans)), [span.stop - span.start for span in self.spans])
        numbers: dict[object, int] = {}
        special = {
            row
            for owners in (self.jobs, self._own or ())
            for row, each in enumerate(owners)
            if each and (each.needs or each.pauses is False or each.max_wait is not None)
        }
        for row in special:
            task = self.task(row)
            key = (routes.pauses(task, self.machine_of[row]), *task.needs.items())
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

    def _number_of(self, name: str) -> int | None:
        return next((number for number, job in enumerate(self.problem.jobs) if job.id == name), None)
