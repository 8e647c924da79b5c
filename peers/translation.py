"""A cpsched problem in PyJobShop, on CP-SAT.

As in PyJobShop's examples: a task per operation, a mode per machine that can run it, timing constraints for routes,
waits and predecessors, setup times between tasks, renewable resources, breaks for closed time, and same-sequence
constraints for a permutation. Releases by machine, setups that wait for their job or for open time, and forbidden
changeovers have no PyJobShop constraint; they are added to the CP-SAT model that it exposes.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain, pairwise, permutations

import numpy as np
from pyjobshop import MAX_VALUE, Model
from pyjobshop.solvers.ortools import CPModel

from cpsched import InputError, Problem
from cpsched.data.calendars import Calendars
from cpsched.data.decimals import exact
from cpsched.data.problem import Job, Machine
from cpsched.data.result import Placement
from cpsched.data.routes import Routes, Task
from cpsched.engine.features import features_of, refuse
from cpsched_heuristics.core.features import COST_RULES, MACHINE_RULES, QUANTITY_RULES, Feature

_OBJECTIVES = {
    "makespan": "weight_makespan",
    "weighted_completion": "weight_total_flow_time",
    "weighted_tardiness": "weight_total_tardiness",
    "tardy_jobs": "weight_tardy_jobs",
    "total_setup": "weight_total_setup_time",
}
_UNSTATED = (COST_RULES | MACHINE_RULES | QUANTITY_RULES) & ~(Feature.BLOCKING | Feature.MODES)
_BESIDE_BLOCKING = Feature.CALENDARS | Feature.RESOURCES | Feature.WAITS | Feature.SETUPS
_HORIZON_LOADS = 4  # breaks are listed until the busiest machine could have done its share of the work this often


def _release(job: Job, machine: Machine) -> float:
    return job.release.get(machine.id, 0) if isinstance(job.release, dict) else job.release


def _refuse_what_it_cannot_state(problem: Problem) -> None:
    weights = problem.goals[0]
    if problem.deterioration or list(weights.values()) != [1] or next(iter(weights)) not in _OBJECTIVES:
        raise InputError(f"the PyJobShop model takes no deterioration, and one of {', '.join(_OBJECTIVES)}.")
    features = features_of(problem)
    refuse(features & _UNSTATED, "the PyJobShop model takes no {}.")
    if features & Feature.BLOCKING and (
        features & _BESIDE_BLOCKING or any(each.blocks_until != "next_start" for each in problem.machines)
    ):
        raise InputError("the PyJobShop model takes blocking only until the next start, everywhere, and by itself.")
    if features & Feature.MODES and problem.calendars:
        raise InputError("the PyJobShop model takes no modes with calendars.")
    if problem.has_own_setups:
        raise InputError("the PyJobShop model takes setups from tables only.")
    if any(job.weight % 1 for job in problem.jobs):
        raise InputError("the PyJobShop model takes whole weights only.")
    if problem.setups and any(resource.during != "processing" for resource in problem.resources):
        raise InputError("the PyJobShop model takes no resource that is held during setups.")
    resources = {resource.id for resource in problem.resources}
    if problem.setups and any(each.during != "both" or resources & {*(each.on or ())} for each in problem.calendars):
        raise InputError("the PyJobShop model takes setups only with calendars that close whole machines.")


@dataclass(frozen=True)
class _Step:
    task: Task
    index: int  # of PyJobShop's task


class Translation:
    """Of ranked goals, it takes the first."""

    def __init__(self, problem: Problem) -> None:
        _refuse_what_it_cannot_state(problem)
        self.problem, self.routes, self.objective = problem, Routes(problem), next(iter(problem.goals[0]))
        self.pins, self.calendars = self.routes.pins(), Calendars(problem)
        tasks = (way for job in problem.jobs for task in self.routes.tasks(job) for way in task.in_each_mode)
        self.ways = [(task, each) for task in tasks for each in self._able(task)]
        self.blocks = any(each.blocks_until for each in problem.machines)
        self.modes: list[int] = []  # for each of PyJobShop's, the number of cpsched's
        self.horizon = self._horizon()
        self.scale = self._common_denominator()
        self.model = model = Model()
        self.machines = {each.id: model.add_machine(self._breaks(self.calendars.of(each))) for each in problem.machines}
        self.renewables = {
            each.id: model.add_renewable(each.capacity, self._breaks(self.calendars.of_resource(each.id, "processing")))
            for each in problem.resources
        }
        self.steps: dict[str, list[_Step]] = {machine.id: [] for machine in problem.machines}
        self.awaited: dict[int, list[tuple[int, int]]] = defaultdict(list)  # by task: earlier tasks, with their lags
        self._add_openers()
        self._add_links({job.id: self._add_job(job) for job in problem.jobs})
        setups = [self._add_setups(index) for index in range(len(problem.machines))]
        if problem.permutation:
            for one, other in pairwise(self.machines.values()):
                model.add_same_sequence(one, other)
        model.set_objective(**{_OBJECTIVES[self.objective]: 1})
        self.solver = CPModel(model.data())
        for index, each in enumerate(setups):
            self._add_what_it_lacks(index, each)

    def _able(self, task: Task) -> list[Machine]:
        pin = self.pins.get((task.job.id, task.step))
        return [each for each in self.routes.machines_for(task) if pin is None or pin.machine == each.id]

    def _horizon(self) -> int:
        """Where calendars end the model. A bound from such a model is no proof."""
        problem, loads = self.problem, defaultdict(float)
        if not problem.calendars:
            return 0
        setup = max((table.times[np.isfinite(table.times)].mean() for table in problem.setups), default=0)
        for task, machine in self.ways:
            loads[machine.id] += (float(task.time_on(machine)) + setup) / len(self._able(task))
        moments = [_release(task.job, machine) + machine.available for task, machine in self.ways]
        latest = exact(float(max(moments + [pin.start or 0 for pin in self.pins.values()])))
        work = math.ceil(_HORIZON_LOADS * max(loads.values()))
        return math.ceil(max(self.calendars.of(each).finish(latest, work) for each in problem.machines))

    def _common_denominator(self) -> int:
        problem = self.problem
        times = {machine.available for machine in problem.machines} | {pin.start for pin in self.pins.values()}
        for job in problem.jobs:
            times |= {job.due, job.deadline, *(each.lag for each in job.predecessors)}
        for table in problem.setups:
            times |= {*np.unique(table.times).tolist(), *([] if table.initial is None else table.initial.tolist())}
        for task, machine in self.ways:
            times |= {_release(task.job, machine), task.min_wait(machine), task.max_wait(machine)}
        fractions = {*map(exact, times - {None, math.inf}), *(task.time_on(machine) for task, machine in self.ways)}
        for machine in problem.machines:
            fractions |= {edge for span in self.calendars.of(machine).stretches(self.horizon) for edge in span}
        return math.lcm(*(Fraction(each).denominator for each in fractions))

    def _ticks(self, time: float | None) -> int:
        return MAX_VALUE if time is None else round(time * self.scale)

    def _breaks(self, open_time) -> list[tuple[int, int]]:
        if open_time.always_open:
            return []
        edges = [0, *(self._ticks(edge) for span in open_time.stretches(self.horizon) for edge in span)]
        spans = zip(edges[::2], [*edges[1::2], self._ticks(self.horizon)], strict=True)
        return [(begin, end) for begin, end in spans if begin < end]

    def _add_openers(self) -> None:
        """A first task on each machine holds it until it is available, and carries its initial setups."""
        problem = self.problem
        initial = any(table.initial is not None for table in problem.setups)
        if not initial and not any(machine.available or machine.state for machine in problem.machines):
            return
        for machine in problem.machines:
            open_time = self.calendars.of(machine)
            begin = open_time.begin(0)
            task = self.model.add_task(latest_start=self._ticks(begin), allow_breaks=not open_time.always_open)
            held = open_time.between(begin, max(begin, exact(machine.available)))
            self.model.add_mode(task, self.machines[machine.id], self._ticks(held))
            self.modes.append(0)

    def _add_job(self, job: Job) -> list[_Step]:
        model, tasks, steps = self.model, self.routes.tasks(job), []
        release = self._ticks(min(_release(job, machine) for machine in self._able(tasks[0])))
        added = model.add_job(int(job.weight), release, self._ticks(job.deadline), self._ticks(job.due))
        for task in tasks:
            able, pin = self._able(task), self.pins.get((job.id, task.step))
            start = pin and pin.start
            window = {"earliest_start": self._ticks(start or 0), "latest_start": self._ticks(start)}
            pauses = bool(self.horizon) and all(self.routes.pauses(task, machine) for machine in able)
            window |= {
                "latest_end": self._ticks(self.horizon or None),
                "allow_idle": self.blocks and task is not tasks[-1],
            }
            own = model.add_task(added, **window, allow_breaks=pauses)
            steps.append(_Step(task, len(model.tasks) - 1))
            for machine in able:
                self.steps[machine.id].append(steps[-1])
                for way in self.routes.ways(task, machine):
                    demands = [
                        (each, units) for each, units in self.routes.demands(way, machine) if each.during != "setup"
                    ]
                    used = [self.machines[machine.id], *(self.renewables[each.id] for each, _ in demands)]
                    model.add_mode(own, used, self._ticks(way.time_on(machine)), [0, *(units for _, units in demands)])
                    self.modes.append(way.mode)
        return steps

    def _add_links(self, routes: dict[str, list[_Step]]) -> None:
        model, tasks = self.model, self.model.tasks
        for steps in routes.values():
            for each in steps[0].task.job.predecessors:
                self.awaited[steps[0].index].append((routes[each.job][-1].index, self._ticks(each.lag)))
            for earlier, later in pairwise(steps):
                waits = {(later.task.min_wait(each), later.task.max_wait(each)) for each in self._able(later.task)}
                if len(waits) > 1:
                    raise InputError("the PyJobShop model takes no waits that depend on the machine.")
                least, most = waits.pop()
                self.awaited[later.index].append((earlier.index, self._ticks(least)))
                if self.blocks:
                    model.add_end_at_start(tasks[earlier.index], tasks[later.index])
                if most is not None:
                    model.add_start_before_end(tasks[later.index], tasks[earlier.index], -self._ticks(most))
        for later, links in self.awaited.items():
            for earlier, lag in links:
                model.add_end_before_start(tasks[earlier], tasks[later], lag)

    def _add_setups(self, index: int) -> dict[tuple[int, int], int | None]:
        """Returns the setups that are not zero, by the tasks before and after. None is forbidden."""
        machine = self.problem.machines[index]
        table = next((table for table in self.problem.setups if table.covers(machine)), None)
        if table is None:
            return {}
        places = {key: at for at, key in enumerate(table.keys or [job.id for job in self.problem.jobs])}
        keys = {step.index: places[step.task.key_in(places)] for step in self.steps[machine.id]}
        times = table.times.tolist()
        stated = {(before, after): times[keys[before]][keys[after]] for before, after in permutations(keys, 2)}
        first = table.initial if machine.state is None else table.times[places[machine.state]]
        if first is not None:  # the machine's opener has the machine's index
            stated |= {(index, task): first[key] for task, key in keys.items()}
        setups = {pair: self._ticks(time) if time < math.inf else None for pair, time in stated.items() if time}
        tasks = self.model.tasks
        for (before, after), setup in setups.items():
            self.model.add_setup_time(self.machines[machine.id], tasks[before], tasks[after], setup or 1)
        return setups

    def _add_what_it_lacks(self, index: int, setups: dict[tuple[int, int], int | None]) -> None:
        cp, variables, machine = self.solver.model, self.solver.variables, self.problem.machines[index]
        tasks, arrivals = variables.task_vars, {}
        for step in self.steps[machine.id]:
            release = self._ticks(_release(step.task.job, machine)) if step.task.step == 1 else 0
            arrivals[step.index] = [release, *(tasks[each].end + lag for each, lag in self.awaited[step.index])]
            if isinstance(step.task.job.release, dict):
                cp.add(tasks[step.index].start >= release).only_enforce_if(
                    variables.assign_vars[step.index, index].present
                )
        breaks, after_arrival = self.model.resources[index].breaks, self.problem.setup_starts == "after_arrival"
        if breaks and setups and after_arrival:
            raise InputError("the PyJobShop model takes no calendars with setups after arrival.")
        readings = {task: self._open_times(task, index, breaks) for task in set(chain(*setups))} if breaks else {}
        for (before, after), setup in setups.items():
            arc = variables.sequence_vars[index].arcs[before, after]
            if setup is None:
                cp.add(arc == 0)
            elif breaks:
                cp.add(readings[after][0] >= readings[before][1] + setup).only_enforce_if(arc)
            elif after_arrival:
                for arrival in arrivals[after]:
                    cp.add(tasks[after].start >= arrival + setup).only_enforce_if(arc)

    def _open_times(self, task: int, machine: int, breaks: list[tuple[int, int]]):
        """The machine's open time up to the task's start and to its end. PyJobShop lets setups run through breaks."""
        cp, variable = self.solver.model, self.solver.variables.task_vars[task]
        reading, closed, chosen = cp.new_int_var(0, self._ticks(self.horizon), ""), 0, []
        for (begin, opens), (closes, _) in pairwise([(0, 0), *breaks, (MAX_VALUE, MAX_VALUE)]):
            closed += opens - begin
            chosen.append(cp.new_bool_var(""))
            cp.add_linear_constraint(variable.start, opens, closes).only_enforce_if(chosen[-1])
            cp.add(reading == variable.start - closed).only_enforce_if(chosen[-1])
        cp.add(sum(chosen) == self.solver.variables.assign_vars[task, machine].present)
        return reading, reading + variable.processing

    def placements(self, solution) -> list[Placement]:
        tasks = {step.index: step.task for steps in self.steps.values() for step in steps}
        return [
            Placement(
                job=tasks[index].job.id,
                step=tasks[index].step,
                machine=self.problem.machines[min(task.resources)].id,
                start=task.start / self.scale,
                mode=self.modes[task.mode] or None,
            )
            for index, task in enumerate(solution.tasks)
            if index in tasks
        ]

    def in_users_terms(self, value: float) -> float:
        if self.objective == "weighted_completion":  # PyJobShop counts flow time, from each job's release
            value += sum(job.weight * job.release_date for job in self.model.jobs)
        return value if self.objective == "tardy_jobs" else value / self.scale
