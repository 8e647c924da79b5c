"""Reads a claimed schedule: which operation each entry is, and in what order each machine runs them."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np

from cpsched.checking.columns import Flags
from cpsched.checking.findings import Findings
from cpsched.checking.lots import count_of, lots_of
from cpsched.checking.open_hours import Workplaces
from cpsched.checking.run_lists import Choices, Floats, Ints, RunLists
from cpsched.checking.ways import Way, way_of
from cpsched.data.calendars import Offer
from cpsched.data.problem import Machine, Problem
from cpsched.data.result import Operation, Placement, Placements, has_history
from cpsched.data.routes import Routes, Task
from cpsched.errors import quoted, suggestion

_SUGGESTIONS = 20
_READINGS_TRIED = 1000  # of one job's steps
_CANNOT_RUN = "this machine cannot run the job."


class Visits:
    """The entries that stand for an operation, machine by machine in running order."""

    def __init__(self, problem: Problem, operations: Placements, findings: Findings, overtime: Sequence[Offer]) -> None:
        self.problem, self._operations, self._findings = problem, operations, findings
        self.routes = Routes(problem, overtime)
        self.job_numbers = {job.id: number for number, job in enumerate(problem.jobs)}
        machine_numbers = {machine.id: number for number, machine in enumerate(problem.machines)}
        jobs = np.array([self.job_numbers.get(op.job, -1) for op in operations], np.int64)
        machines = np.array([machine_numbers.get(op.machine, -1) for op in operations], np.int64)
        starts = np.array([op.start for op in operations], np.float64)
        known = (jobs >= 0) & (machines >= 0)
        for index in np.flatnonzero(~known).tolist():
            self._flag_unknown(operations[index])
        steps = self._steps(jobs, machines, known)
        self._choices, sources = Choices(overtime), np.arange(len(operations))
        if problem.has_choices or problem.uses("lots"):
            sources = self._read_choices(jobs, steps)
            jobs, machines, steps, operations = jobs[sources], machines[sources], steps[sources], self._operations
            starts = np.array([op.start for op in operations], np.float64)
        self._loads = loads = self._stated_loads(machines)
        begins = self._load_starts(machines, starts)
        order = np.flatnonzero(steps)
        order = order[np.lexsort((begins[order], machines[order]))]
        normal = self._list(order, jobs, machines, steps)
        for index in order[np.isnan(normal)]:
            findings.flag("ineligible", operations[index].job, operations[index].machine, _CANNOT_RUN)
        # Among equal starts, those of length zero come first, as listed.
        ties = np.where(loads[order] < 0, starts[order] + normal > starts[order], loads[order])
        settled = np.lexsort((ties, begins[order], machines[order]))
        settled = settled[~np.isnan(normal[settled])]
        if not np.array_equal(settled, np.arange(len(order))):
            normal = self._list(order := order[settled], jobs, machines, steps)
        self.jobs, self.steps, self.starts, self.normal_times = jobs[order], steps[order], starts[order], normal
        self.sources: Ints = sources[order]
        """The entry that each row is a part of."""

    def _read_choices(self, jobs: Ints, steps: Ints) -> Ints:
        """Read modes and picks, and take operations apart into lots. Returns the entry that each is from."""
        problem, entries, findings = self.problem, self._operations, self._findings
        tasks_of = cache(lambda job: self.routes.tasks(problem.jobs[job]))
        tasks = [
            tasks_of(job)[step - 1] if step else None for job, step in zip(jobs.tolist(), steps.tolist(), strict=True)
        ]
        ways: list[Way] = [(0, ())] * len(entries) if problem.has_choices else []
        for index, (entry, task) in enumerate(zip(entries, tasks, strict=True)):
            if ways and task:
                mode, picks = ways[index] = way_of(
                    entry, task, self.routes.machines[entry.machine], self.routes, findings
                )
                tasks[index] = task._replace(mode=mode, picks=picks)
        if not problem.uses("lots"):
            self._choices = self._choices._replace(ways=ways)
            return np.arange(len(entries))
        lots = lots_of(entries, tasks, Workplaces(problem, float, self._choices.overtime), findings)
        self._operations = [lot.claim for lot in lots]
        ways = [ways[lot.source] for lot in lots] if ways else []
        self._choices = self._choices._replace(ways=ways, lots=[lot.number for lot in lots])
        return np.array([lot.source for lot in lots], np.int64)

    def _stated_loads(self, machines: Ints) -> Ints:
        """0 where none is stated, and -1 on a machine that runs no loads."""
        runs_loads = np.array([machine.capacity is not None for machine in self.problem.machines])[machines]
        return np.where(runs_loads, [op.load or 0 for op in self._operations] if runs_loads.any() else 0, -1)

    def _load_starts(self, machines: Ints, starts: Floats) -> Floats:
        """Each entry's own, unless another of its stated load is earlier."""
        stated, begins = np.flatnonzero(self._loads > 0), starts.copy()
        _, loads = np.unique(self._loads[stated] * len(self.problem.machines) + machines[stated], return_inverse=True)
        np.minimum.at(firsts := np.full(len(stated), np.inf), loads, starts[stated])
        begins[stated] = firsts[loads]
        return begins

    def _joins(self, order: Ints, machines: Ints) -> list[bool]:
        """Entries are in one load if they say so, and else if they start together."""
        if not np.any((loads := self._loads[order]) >= 0):
            return []
        starts = np.array([op.start for op in self.claims], np.float64)
        together = np.abs(np.diff(starts)) <= self._findings.tolerance(starts[1:])
        together = np.where((loads[1:] > 0) & (loads[:-1] > 0), np.diff(loads) == 0, together)
        return [False, *(together & (loads[1:] >= 0) & (np.diff(machines[order]) == 0)).tolist()]

    def _list(self, order: Ints, jobs: Ints, machines: Ints, steps: Ints) -> Floats:
        """Make the run lists, and return their normal times."""
        problem = self.problem
        sizes = np.bincount(machines[order], minlength=len(problem.machines))
        self.claims: list[Placement | Operation] = [*map(self._operations.__getitem__, order.tolist())]
        history = {row: op for row, op in enumerate(self.claims) if has_history(op)}
        columns = (sizes.tolist(), jobs[order].tolist(), steps[order].tolist())
        overtime, ways, lots, _ = self._choices
        ways, lots = ways and [ways[index] for index in order], lots and [lots[index] for index in order]
        choices = Choices(overtime, ways, lots, self._joins(order, machines))
        self.lists = RunLists(problem, problem.machines, *columns, history, choices)
        work, at_speed = self.lists.work()
        speeds = np.repeat([machine.speed for machine in problem.machines], sizes)
        return work / (np.where(at_speed, speeds, 1) * self.lists.parts())

    def _flag_unknown(self, op: Placement | Operation) -> None:
        for noun, name, known in (("job", op.job, self.job_numbers), ("machine", op.machine, self.routes.machines)):
            if name not in known:
                cure = f" {suggestion(name, known)}" if len(self._findings.violations) < _SUGGESTIONS else ""
                self._findings.flag(f"unknown_{noun}", op.job, op.machine, f"the problem has no such {noun}.{cure}")

    def _steps(self, jobs: Ints, machines: Ints, known: Flags) -> Ints:
        """Each entry's step, or 0 if it can be none. Also counts each job's steps."""
        problem, operations = self.problem, self._operations
        stages = {stage: number for number, stage in enumerate(problem.stages or [None])}
        visited = np.ones((len(problem.jobs), len(stages)), np.bool_)
        by_names: dict[tuple[str, ...], list[bool]] = {}
        for number, job in enumerate(problem.jobs if len(stages) > 1 else ()):
            if isinstance(processing := job.modes[0].processing if job.modes else job.processing, dict):
                if (names := tuple(processing)) not in by_names:
                    covered = {task.stage for task in self.routes.tasks(job)}
                    by_names[names] = [stage in covered for stage in stages]
                visited[number] = by_names[names]
        stage_of = np.array([stages[machine.stage] for machine in problem.machines])
        steps: Ints = (visited.cumsum(axis=1) * visited)[jobs, stage_of[machines]] * known
        route_lengths = np.array([len(job.route or ()) for job in problem.jobs])
        self.step_counts: Ints = np.where(route_lengths, route_lengths, visited.sum(axis=1))
        routed = known & (route_lengths[jobs] > 0)
        for index in np.flatnonzero(known & ~routed & (steps == 0)).tolist():
            self._findings.flag("ineligible", operations[index].job, operations[index].machine, _CANNOT_RUN)
        claimed = np.array([-1 if op.step is None else op.step for op in operations], np.int64)
        for index in np.flatnonzero(~routed & (steps > 0) & (claimed >= 0) & (claimed != steps)).tolist():
            fault = f"it is said to be step {claimed[index]}, but the job's step {steps[index]} runs there."
            self._findings.flag("wrong_step", operations[index].job, operations[index].machine, fault)
        steps[routed] = np.where(claimed > route_lengths[jobs], 0, np.maximum(claimed, 0))[routed]
        for index in np.flatnonzero(routed & (claimed >= 0) & (steps == 0)).tolist():
            fault = f"the job has no step {claimed[index]}."
            self._findings.flag("wrong_step", operations[index].job, operations[index].machine, fault)
        unsure = routed & np.isin(jobs, jobs[routed & (claimed < 0)])
        by_job: dict[int, list[int]] = defaultdict(list)
        for index, number in zip(np.flatnonzero(unsure).tolist(), jobs[unsure].tolist(), strict=True):
            by_job[number].append(index)
        for number, indices in by_job.items():
            self._infer_steps(self.routes.tasks(problem.jobs[number]), indices, steps)
        return steps

    def _infer_steps(self, tasks: list[Task], indices: list[int], steps: Ints) -> None:
        """A route's steps run in order, so the entries' starts tell them apart."""
        operations, stated = self._operations, set(steps[indices].tolist())
        indices = sorted((each for each in indices if operations[each].step is None), key=lambda i: operations[i].start)
        machines = [self.routes.machines[operations[index].machine] for index in indices]
        starts = [operations[index].start for index in indices]
        left, lots = [task for task in tasks if task.step not in stated], tasks[0].job.lots
        done: Counter[int] = Counter()
        if (
            lots == 1
            and len(left) == len(indices) > len(set(starts))
            and (reading := _full_reading(left, machines, starts))
        ):
            steps[[indices[entry] for entry in reading]] = [task.step for task in left]
            return
        for index, machine in zip(indices, machines, strict=True):
            if task := next((task for task in (*left, *tasks) if task.runs_on(machine)), None):
                steps[index] = task.step
                done[task.step] += count_of(operations[index], lots)
                left = [each for each in left if done[each.step] < lots]
            else:
                self._findings.flag("ineligible", operations[index].job, machine.id, _CANNOT_RUN)

    def place(self, job: int, step: int) -> str:
        """Words for where in its way a job's step is."""
        task = self.routes.tasks(self.problem.jobs[job])[step - 1]
        return f" for step {step}" if task.own else "" if task.stage is None else f" at stage {quoted(task.stage)}"


def _full_reading(tasks: Sequence[Task], machines: list[Machine], starts: list[float]) -> list[int] | None:
    """An entry for each task. Of those that start together, all but the last must take no time."""

    def candidates(at: int) -> Iterator[int]:
        task, instant = tasks[at], at + 1 < len(starts) and starts[at + 1] == starts[at]
        for entry, machine in enumerate(machines):
            fits = starts[entry] == starts[at] and entry not in chosen and task.runs_on(machine)
            if fits and not (instant and task.time_on(machine)):
                yield entry

    chosen: list[int] = []
    stack = [candidates(0)]
    for _ in range(len(tasks) + _READINGS_TRIED):
        if (entry := next(stack[-1], None)) is not None:
            chosen.append(entry)
            if len(chosen) == len(tasks):
                return chosen
            stack.append(candidates(len(chosen)))
        elif chosen:
            del stack[-1], chosen[-1]
        else:
            break
    return None
