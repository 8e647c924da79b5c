"""One machine in the model: its intervals, the circuit that orders them, and its load."""

from collections.abc import Callable, Iterator, Mapping
from itertools import pairwise

import numpy as np
from ortools.sat.python.cp_model import IntVar, LinearExpr

from cpsched.models.interval.formulation.facts import Mode
from cpsched.models.interval.formulation.scope import Scope
from cpsched.models.interval.formulation.tasks import Arc, Task
from cpsched.models.interval.formulation.variables import Expression, Variables
from cpsched_heuristics.core.plant.tables import ALWAYS_OPEN, FORBIDDEN, NONE

JobArcs = dict[tuple[int, int], IntVar]  # by the jobs before and after; all machines of a permutation shop share them


class MachineModel:
    def __init__(
        self, variables: Variables, scope: Scope, number: int, modes: Mapping[int, Mode], tasks: Mapping[int, Task]
    ) -> None:
        self._variables, self._scope, self.number = variables, scope, number
        self.modes, self.tasks = modes, {operation: tasks[operation] for operation in modes}
        self.entry, self._chain = scope.entry(number), scope.chains.get(number, [])
        self.free = [operation for operation in modes if operation not in scope.chained]
        self.arcs: list[tuple[Task, Arc]] = []
        self._last: dict[int, IntVar] = {}  # with a circuit, the arcs back to its depot

    def add_arcs(self, ancestors: Mapping[int, int], job_arcs: JobArcs | None, check_time: Callable[[], None]) -> None:
        """An arc for each pair that can be neighbours, if it matters which operation comes directly before which."""
        variables, scope, nodes = self._variables, self._scope, [*self.modes, NONE]
        rows = np.array([*(mode.row for mode in self.modes.values()), self.entry.row])
        columns, operations = np.array([mode.column for mode in self.modes.values()]), scope.facts.operations
        times, formerly_here = scope.facts.plant.setup_times, (operations[each].former_machine for each in self.modes)
        has_setups = any(times[row + np.unique(columns)].any() for row in np.unique(rows))
        if not (has_setups or job_arcs is not None or self.number in formerly_here):
            return
        in_circuit = bool(self.free) or job_arcs is not None
        places = {operation: place for place, operation in enumerate(nodes)}
        circuit = []
        for after, befores in self._possible_predecessors(ancestors):
            check_time()
            task, mode, hinted = self.tasks[after], self.modes[after], self._hinted_predecessor(after)
            stated = times[rows[[places[before] for before in befores]] + mode.column].tolist()
            latest_start, arcs_before = scope.latest[after] - mode.time, len(self.arcs)
            for before, setup in zip(befores, stated, strict=True):
                free = self.entry.free if before == NONE else self._earliest_end(before)
                if free + setup > latest_start or (setup == FORBIDDEN and not scope.soft):
                    continue
                if job_arcs is None:
                    literal = variables.literal(before == hinted) if in_circuit else variables.true
                else:
                    pair = (self.job_of(before), operations[after].job)
                    if pair not in job_arcs:
                        job_arcs[pair] = variables.literal(before == hinted)
                    literal = job_arcs[pair]
                task.arcs.append(Arc(literal, mode, before, max(setup, 0), setup == FORBIDDEN))
                self.arcs.append((task, task.arcs[-1]))
                circuit.append((places[before], places[after], literal))
            if len(self.arcs) == arcs_before:
                variables.cp.add(task.on[self.number] == 0)
        if in_circuit:
            variables.cp.add_circuit([*circuit, *self._closing_arcs(places)])

    def job_of(self, before: int) -> int:
        return self.entry.job if before == NONE else self._scope.facts.operations[before].job

    def _earliest_end(self, operation: int) -> int:
        mode = self.modes[operation]
        return max(self._scope.earliest[mode.option] + mode.time, self._scope.earliest_end[operation])

    def _hinted_predecessor(self, operation: int) -> int | None:
        placed = self._scope.placed
        if placed.machine[operation] != self.number:
            return None
        return NONE if placed.before[operation] == self.entry.operation else int(placed.before[operation])

    def _possible_predecessors(self, ancestors: Mapping[int, int]) -> Iterator[tuple[int, list[int]]]:
        sealed, gaps = self._scope.sealed, list(pairwise([NONE, *self._chain]))
        hosts = [before for before, after in gaps if after not in sealed]
        if self.number not in self._scope.closed:
            hosts.append(self._chain[-1] if self._chain else NONE)
        bits = {operation: 1 << place for place, operation in enumerate(self._scope.modes)} if ancestors else {}
        for after, befores in (
            *((after, [before, *(() if after in sealed else self.free)]) for before, after in gaps),
            *((after, hosts + self.free) for after in self.free),
        ):
            bit = bits.get(after, 0)
            yield after, [each for each in befores if each != after and not ancestors.get(each, 0) & bit]

    def _closing_arcs(self, places: Mapping[int, int]) -> Iterator[tuple[int, int, IntVar]]:
        """Those back to the depot, and the loops of operations that run elsewhere and of an empty machine."""
        variables, depot = self._variables, places[NONE]
        hinted = {operation: self._hinted_predecessor(operation) for operation in self.modes}
        followed = set(hinted.values())
        for last in [*self._chain[-1:], *(() if self.number in self._scope.closed else self.free)]:
            self._last[last] = variables.literal(hinted[last] is not None and last not in followed)
            yield places[last], depot, self._last[last]
        for operation, task in self.tasks.items():
            yield places[operation], places[operation], ~task.on[self.number]  # type: ignore[misc]
        if not self._chain:
            empty = variables.literal(NONE not in followed)
            variables.cp.add_bool_and([~task.on[self.number] for task in self.tasks.values()]).only_enforce_if(empty)
            yield depot, depot, empty

    def add_sequence(self, check_time: Callable[[], None]) -> None:
        """An arc keeps its two operations a setup apart, and a chain keeps its order."""
        cp, tasks = self._variables.cp, self.tasks
        for count, (task, arc) in enumerate(self.arcs):
            if count % 256 == 0:
                check_time()
            free = self.entry.free if arc.before == NONE else tasks[arc.before].end
            begins = task.setup_span[0] >= free if task.setup_span else task.start >= free + arc.setup
            cp.add(begins).only_enforce_if(arc.literal)
            if task.rank is not None and arc.before != NONE and tasks[arc.before].rank is not None:
                cp.add(task.rank > tasks[arc.before].rank).only_enforce_if(arc.literal)
        for before, after in pairwise(self._chain):
            cp.add(tasks[after].start >= tasks[before].end)
            keep_rank(self._variables, tasks[before], tasks[after])
        if self.free:
            self._add_no_overlap()
            self._stay_in_open_gaps()

    def _add_no_overlap(self) -> None:
        """Each interval takes in the least setup that the operation can have."""
        cp, least, intervals = self._variables.cp, {}, []  # type: ignore[var-annotated]
        for task, arc in self.arcs:
            least[task.number] = min(arc.setup, least.get(task.number, arc.setup))
        for operation, task in self.tasks.items():
            setup, on = least.get(operation, 0), task.on[self.number]
            if self.number in task.paused_on:
                intervals.append(cp.new_optional_interval_var(task.start - setup, task.span + setup, task.end, on, ""))
            else:
                size = setup + self.modes[operation].time
                intervals.append(cp.new_optional_fixed_size_interval_var(task.start - setup, size, on, ""))
        cp.add_no_overlap(intervals)

    def _stay_in_open_gaps(self) -> None:
        """Free operations come after kept work, and before whatever closes a window. A circuit implies it."""
        cp, operations = self._variables.cp, self._scope.facts.operations
        kept = [operation for operation in self._chain if operations[operation].kept]
        for task in (self.tasks[operation] for operation in self.free):
            if kept:
                cp.add(task.start >= self.tasks[kept[-1]].end).only_enforce_if(task.on[self.number])
            if self.number in self._scope.closed:
                cp.add(task.end <= self.tasks[self._chain[-1]].start).only_enforce_if(task.on[self.number])

    def add_open_time(self) -> None:
        """Its work fits the open time that it has. This is redundant, and is what shows an overload."""
        calendar, work = self._open_work()
        if calendar is not None:
            hours, latest = self._scope.facts.hours(calendar), max(self._scope.latest[each] for each in self.modes)
            self._variables.cp.add(work <= max(0, hours.open_before(latest) - hours.open_before(self.entry.free)))

    def add_load(self, end: IntVar, tails: bool) -> None:
        """Its work, between the first one's head and the last one's tail, is done by `end`. This is redundant too."""
        variables, scope = self._variables, self._scope
        tail = {operation: scope.tail[operation] if tails else 0 for operation in self.modes}
        heads = {operation: scope.earliest[mode.option] for operation, mode in self.modes.items()}
        if self._last:
            literals = [*(arc.literal for _, arc in self.arcs), *self._last.values()]
            loads = [
                arc.mode.time
                + (max(heads[task.number], self.entry.free + arc.setup) if arc.before == NONE else arc.setup)
                for task, arc in self.arcs
            ]
            variables.cp.add(LinearExpr.weighted_sum(literals, [*loads, *map(tail.get, self._last)]) <= end)
        elif self.free:
            used = variables.at_least([task.on[self.number] for task in self.tasks.values()], 0, 1)
            variables.cp.add(self._processing() + (min(heads.values()) + min(tail.values())) * used <= end)
        calendar, work = self._open_work()
        if self.free and calendar not in (None, ALWAYS_OPEN):
            self._add_closed_time(
                end, work, scope.facts.hours(calendar).closures(self.entry.free, variables.highest(end))
            )

    def _add_closed_time(self, end: IntVar, work: Expression, closures: list[tuple[int, int]]) -> None:
        variables = self._variables
        most = sum(mode.time for mode in self.modes.values()) + sum(
            variables.highest(t.setup) for t in self.tasks.values()
        )
        load, total = variables.at_least([work], 0, most), []
        for open_before, closed in [(0, self.entry.free), *closures]:
            if open_before < most:
                reached = variables.literal(variables.hinted(load) > open_before)
                variables.cp.add(load <= open_before).only_enforce_if(~reached)
                total.append(closed * reached)
        variables.cp.add(load + LinearExpr.sum(total) <= end)

    def _processing(self) -> LinearExpr:
        literals = [task.on[self.number] for task in self.tasks.values()]
        return LinearExpr.weighted_sum(literals, [mode.time for mode in self.modes.values()])

    def _open_work(self) -> tuple[int | None, Expression]:
        """The calendar that all its processing keeps, if there is one, and the work that keeps it."""
        calendar, *others = {mode.calendar for mode in self.modes.values()}
        if others:
            return None, 0
        arcs = [arc for _, arc in self.arcs if arc.setup and calendar in (ALWAYS_OPEN, arc.mode.setup_calendar)]
        setups = LinearExpr.weighted_sum([arc.literal for arc in arcs], [arc.setup for arc in arcs])
        return calendar, self._processing() + setups

    def likeness(self) -> tuple[object, ...]:
        """Machines with the same likeness can trade all their work without any effect."""
        facts = self._scope.facts
        if self._chain or any(facts.operations[each].former_machine == self.number for each in self.modes):
            return (self.number,)
        return (self.entry, *((each, mode[2:-2], *facts.demands(mode)) for each, mode in self.modes.items()))


def keep_rank(variables: Variables, before: Task, after: Task) -> None:
    """Times alone would let operations of length zero wait for each other in a ring."""
    if before.rank is not None and after.rank is not None:
        variables.cp.add(after.rank > before.rank)
