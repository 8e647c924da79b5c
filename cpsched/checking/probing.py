"""When an operation would end on a machine, resources aside. It is in floating point, for choosing and for words."""

import math
from collections.abc import Iterator

from cpsched.checking.findings import Findings
from cpsched.checking.open_hours import Workplaces
from cpsched.checking.run_lists import Floats
from cpsched.data.matrices import row_from
from cpsched.data.problem import Machine, Problem
from cpsched.data.records import Setups
from cpsched.data.routes import Task


class Changeovers:
    """Single setup times, by name. They are infinite where a changeover is forbidden.

    Tables by attribute, and those with one time for any change, are left out.
    """

    def __init__(self, problem: Problem) -> None:
        self._tables: dict[str, tuple[Setups, dict[str, int]]] = {}
        for table in (each for each in problem.setups if each.by is None and each.change is None):
            places = {key: place for place, key in enumerate(table.keys or (job.id for job in problem.jobs))}
            self._tables |= {machine.id: (table, places) for machine in problem.machines if table.covers(machine)}
        jobs = {job.id for job in problem.jobs}
        self._by_family = {name for name, (_, places) in self._tables.items() if jobs.isdisjoint(places)}

    def covers(self, machine: Machine) -> bool:
        return machine.id in self._tables

    def key(self, machine: Machine, *names: str | None) -> str | None:
        """The first of the names that the machine's table has."""
        places = self._tables[machine.id][1] if self.covers(machine) else {}
        return next((name for name in names if name in places), None)

    def state_after(self, machine: Machine, job: str | None, family: str | None) -> str | None:
        """The job may be gone, and its family with it."""
        return self.key(machine, job, family) or (family if machine.id in self._by_family else None)

    def time(self, machine: Machine, before: str | None, task: Task) -> float:
        """From a key, or from no state at all. It includes the task's own setup.

        From a family that the table no longer has, it is the longest that is allowed.
        """
        if not self.covers(machine):
            return task.setup_on(machine)
        table, places = self._tables[machine.id]
        row = table.initial if before is None else row_from(table.times, places.get(before))
        return task.setup_on(machine) + (0.0 if row is None else float(row[places[task.key_in(places) or ""]]))

    def table(self, machine: Machine) -> tuple[Setups, dict[str, int]]:
        """With the place of each key."""
        return self._tables[machine.id]

    def column(self, machine: Machine, task: Task) -> tuple[int, Floats] | None:
        """The place of its key, and its `time` from each key. None if the machine has no table."""
        if not self.covers(machine):
            return None
        table, places = self._tables[machine.id]
        place = places[task.key_in(places) or ""]
        return place, task.setup_on(machine) + table.times[:, place]


class Probe:
    def __init__(self, problem: Problem, *, buys_overtime: bool = False) -> None:
        self._plant, self.changeovers = Workplaces(problem, float, "all" if buys_overtime else ()), Changeovers(problem)
        self.routes, self.pins = self._plant.routes, self._plant.routes.pins()
        self._after_arrival, self._tolerance = problem.setup_starts == "after_arrival", Findings(problem).tolerance

    def machines(self, task: Task) -> Iterator[Machine]:
        pin = self.pins.get((task.job.id, task.step))
        return iter([self.routes.machines[pin.machine]]) if pin else self.routes.machines_for(task)

    def kind(self, task: Task, machine: Machine) -> object:
        """Equal for two choices of resources with which it ends alike."""
        setup_hours, hours, _, demands = self._plant.conditions(task, machine)
        return setup_hours, hours, any(units > resource.capacity for resource, units in demands)

    def end(
        self, task: Task, machine: Machine, ready: float, free: float, setup: float, share: float = 1, floor: float = 0
    ) -> float:
        """`ready` is when the job's earlier work is over, and `floor` when its material is there.

        The end is infinite if it can never run there.
        """
        setup_hours, hours, pauses, demands = self._plant.conditions(task, machine)
        if math.inf in (ready, free) or any(units > resource.capacity for resource, units in demands):
            return math.inf
        job, pin = task.job, self.pins.get((task.job.id, task.step))
        release = job.release.get(machine.id, 0) if isinstance(job.release, dict) else job.release
        arrival = max(ready, release) if task.step == 1 else ready + task.min_wait(machine)
        time = max(free, arrival) if self._after_arrival else free
        if setup < math.inf:  # a forbidden changeover that is made anyway takes no time
            time = setup_hours.finish(time, setup, self._tolerance(time + setup)) if setup_hours else time + setup
        start, length = max(time, arrival, floor, (pin and pin.start) or 0), share * float(task.time_on(machine))
        if hours is None:
            return start + length
        slack = self._tolerance(start + length)
        begin = hours.begin(start) if pauses else hours.fit(start, length, slack)
        return math.inf if begin is None else float(hours.finish(begin, length, slack))
