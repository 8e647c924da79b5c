"""One machine in the model: its intervals, the circuit that orders them, and its load."""

from collections.abc import Callable, Iterator, Mapping
from itertools import pairwise, product

import numpy as np
from ortools.sat.python.cp_model import IntVar, LinearExpr

from cpsched.models.interval.formulation.activities import Activities
from cpsched.models.interval.formulation.calendars import ANY_HOURS, Calendar
from cpsched.models.interval.formulation.facts import has_setups
from cpsched.models.interval.formulation.resources import processing_interval
from cpsched.models.interval.formulation.scope import Scope
from cpsched.models.interval.formulation.tasks import Arc, Choice, Task, keep_rank
from cpsched.models.interval.formulation.variables import Expression, Variables
from cpsched_heuristics.core.plant.setups import setups_between
from cpsched_heuristics.core.plant.tables import ALWAYS_OPEN, FORBIDDEN, NONE

_MOST_PAIRS = 1000

JobArcs = dict[tuple[int, int], IntVar]  # by the jobs before and after; all machines of a permutation shop share them


class MachineModel:
    """An ordinary one. `runs` has the operations that can run on it alone or lead a load, and `ways` their quickest."""

    def __init__(
        self,
        variables: Variables,
        scope: Scope,
        number: int,
        runs: Mapping[int, list[Choice]],
        tasks: Mapping[int, Task],
    ) -> None:
        self._variables, self._scope, self.number, self.runs = variables, scope, number, runs
        self.ways = {each: min(own, key=lambda run: run.way.time).way for each, own in runs.items()}
        self.tasks = {operation: tasks[operation] for operation in runs}
        self.entry, self._chain = scope.entry(number), scope.chains.get(number, [])
        self.free = [operation for operation in runs if operation not in scope.chained]
        self.arcs: list[tuple[Task, Arc]] = []
        self._last: dict[int, IntVar] = {}  # with a circuit, the arcs back to its depot
        self._blocks = scope.facts.machines[number].blocks

    def _minds_neighbours(self, rows: np.ndarray) -> bool:
        facts = self._scope.facts
        if any(
            facts.operations[each].former_machine == self.number or task.mounts for each, task in self.tasks.items()
        ):
            return True
        if self._blocks and self._order_is_unclear():
            return True
        members = (way for task in self.tasks.values() for join in task.members for way, _ in join.member.picks)
        columns = [way.column for way in (*self.ways.values(), *members) if way.machine == self.number]
        return has_setups(facts.plant, rows, np.array(columns))

    def _order_is_unclear(self) -> bool:
        """Times do not say whom an operation blocks if some take no time, or if a job can stay for its next step."""
        here = {*self.tasks, *(join.member.number for task in self.tasks.values() for join in task.members)}
        stays = any(each + 1 in here and not self._scope.facts.is_last(each) for each in here)
        return stays or any(way.time == 0 for way in self.ways.values())

    def add_arcs(self, ancestors: Mapping[int, int], job_arcs: JobArcs | None, check_time: Callable[[], None]) -> None:
        """An arc for each pair that can be neighbours, if it matters which operation comes directly before which."""
        variables, scope, nodes = self._variables, self._scope, [*self.ways, NONE]
        rows = np.array([*(way.row for way in self.ways.values()), self.entry.row])
        operations, plant = scope.facts.operations, scope.facts.plant
        if job_arcs is None and not self._minds_neighbours(rows):
            return
        in_circuit = bool(self.free) or job_arcs is not None
        places = {operation: place for place, operation in enumerate(nodes)}
        circuit = []
        for after, befores in self._possible_predecessors(ancestors):
            check_time()
            task, way, hinted = self.tasks[after], self.ways[after], self._hinted_predecessor(after)
            stated = setups_between(plant, rows[[places[before] for before in befores]], np.array(way.column)).tolist()
            latest_start, arcs_before = scope.latest[after] - way.time, len(self.arcs)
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
                task.arcs.append(Arc(literal, self.number, before, max(setup, 0), setup == FORBIDDEN))
                self.arcs.append((task, task.arcs[-1]))
                circuit.append((places[before], places[after], literal))
            if len(self.arcs) == arcs_before:
                variables.cp.add(task.leads[self.number] == 0)
        if in_circuit:
            variables.cp.add_circuit([*circuit, *self._closing_arcs(places)])

    def job_of(self, before: int) -> int:
        return self.entry.job if before == NONE else self._scope.facts.operations[before].job

    def _earliest_end(self, operation: int) -> int:
        way = self.ways[operation]
        return max(self._scope.earliest[way.option] + way.time, self._scope.earliest_end[operation])

    def _hinted_predecessor(self, operation: int) -> int | None:
        placed = self._scope.placed
        if placed.machine[operation] != self.number or placed.leader[operation] != operation:
            return None
        return NONE if placed.before[operation] == self.entry.operation else int(placed.before[operation])

    def _possible_predecessors(self, ancestors: Mapping[int, int]) -> Iterator[tuple[int, list[int]]]:
        sealed, gaps = self._scope.sealed, list(pairwise([NONE, *self._chain]))
        hosts = [before for before, after in gaps if after not in sealed]
        if self.number not in self._scope.closed:
            hosts.append(self._chain[-1] if self._chain else NONE)
        bits = {operation: 1 << place for place, operation in enumerate(self._scope.ways)} if ancestors else {}
        for after, befores in (
            *((after, [before, *(() if after in sealed else self.free)]) for before, after in gaps),
            *((after, hosts + self.free) for after in self.free),
        ):
            bit = bits.get(after, 0)
            yield after, [each for each in befores if each != after and not ancestors.get(each, 0) & bit]

    def _closing_arcs(self, places: Mapping[int, int]) -> Iterator[tuple[int, int, IntVar]]:
        """Those back to the depot, and the loops of operations that run elsewhere and of an empty machine."""
        variables, depot = self._variables, places[NONE]
        hinted = {operation: self._hinted_predecessor(operation) for operation in self.ways}
        followed = set(hinted.values())
        for last in [*self._chain[-1:], *(() if self.number in self._scope.closed else self.free)]:
            self._last[last] = variables.literal(hinted[last] is not None and last not in followed)
            yield places[last], depot, self._last[last]
        for operation, task in self.tasks.items():
            yield places[operation], places[operation], ~task.leads[self.number]  # type: ignore[misc]
        if not self._chain:
            empty = variables.literal(NONE not in followed)
            variables.cp.add_bool_and([~task.leads[self.number] for task in self.tasks.values()]).only_enforce_if(empty)
            yield depot, depot, empty

    def _leave(self, task: Task) -> IntVar:
        return task.leave if self._blocks else task.end

    def add_neighbours(self, condition: IntVar, before: Task, after: Task) -> None:
        """Under the condition, one's load or operation is the very next after the other's. It needs arcs."""
        cp, followers = self._variables.cp, self._leaders(after)
        arcs = {
            (arc.before, task): arc.literal for task in followers for arc in task.arcs if arc.machine == self.number
        }
        cp.add_bool_and([before.on[self.number], after.on[self.number]]).only_enforce_if(condition)
        for (one, first), (other, second) in product(self._leaders(before).items(), followers.items()):
            cp.add_bool_or([~condition, ~first, ~second, arcs.get((one.number, other), self._variables.zero)])

    def _leaders(self, task: Task) -> dict[Task, IntVar]:
        joined = {join.leader: join.literal for join in task.joins if join.machine == self.number}
        return joined | ({task: task.leads[self.number]} if self.number in task.leads else {})

    def add_sequence(self, check_time: Callable[[], None]) -> None:
        """An arc keeps its two operations a setup apart, and a chain keeps its order."""
        cp, tasks = self._variables.cp, self.tasks
        for count, (task, arc) in enumerate(self.arcs):
            if count % 256 == 0:
                check_time()
            free = self.entry.free if arc.before == NONE else self._leave(tasks[arc.before])
            timed = task.setup_span or task.setup_is_raised
            begins = task.setup_start >= free if timed else task.start >= free + arc.setup
            cp.add(begins).only_enforce_if(arc.literal)
            if task.rank is not None and arc.before != NONE and tasks[arc.before].rank is not None:
                cp.add(task.rank > tasks[arc.before].rank).only_enforce_if(arc.literal)
        for before, after in pairwise(self._chain):
            cp.add(tasks[after].start >= self._leave(tasks[before]))
            keep_rank(self._variables, tasks[before], tasks[after])
        if self.free:
            self._add_no_overlap()
            self._stay_in_open_gaps()
            if self._scope.facts.minds_earliness and not self.arcs and len(self.free) * len(self.tasks) <= _MOST_PAIRS:
                self._add_pairwise_order()

    def _add_pairwise_order(self) -> None:
        """Redundant. Where waiting can pay, CP-SAT should branch on orders and leave times to its linear program."""
        variables = self._variables
        for place, one in enumerate(self.tasks[each] for each in self.free):
            earlier = variables.zero
            for other in (self.tasks[each] for each in (*self._chain, *self.free[:place])):
                if one.latest <= other.earliest or other.latest <= one.earliest:
                    continue
                times = [(variables.hinted(each.start), variables.hinted(each.end)) for each in (one, other)]
                first, both = variables.literal(times[0] < times[1]), [each.leads[self.number] for each in (one, other)]
                variables.cp.add(other.start >= one.end).only_enforce_if(first, *both)
                variables.cp.add(one.start >= other.end).only_enforce_if(~first, *both)
                if other.number in self._scope.chained:
                    variables.cp.add_implication(earlier, first)
                    earlier = first

    def _add_no_overlap(self) -> None:
        """Each interval takes in the least setup that the operation can have."""
        cp, least, intervals = self._variables.cp, {}, []  # type: ignore[var-annotated]
        for task, arc in self.arcs:
            least[task.number] = min(arc.setup, least.get(task.number, arc.setup))
        for operation, task in self.tasks.items():
            setup, on = least.get(operation, 0), task.leads[self.number]
            if self._leave(task) is task.end:
                intervals.append(processing_interval(self._variables, task, self.runs[operation], on, setup))
            else:
                size = setup + self.ways[operation].time
                intervals.append(
                    self._variables.interval(
                        task.start - setup, task.leave, size, on, most=setup + self._variables.highest(task.leave)
                    )
                )
        cp.add_no_overlap(intervals)

    def _stay_in_open_gaps(self) -> None:
        """Free operations come after kept work, and before whatever closes a window. A circuit implies it."""
        cp, operations = self._variables.cp, self._scope.facts.operations
        kept = [operation for operation in self._chain if operations[operation].kept]
        for task in (self.tasks[operation] for operation in self.free):
            if kept:
                cp.add(task.start >= self._leave(self.tasks[kept[-1]])).only_enforce_if(task.leads[self.number])
            if self.number in self._scope.closed:
                cp.add(self._leave(task) <= self.tasks[self._chain[-1]].start).only_enforce_if(task.leads[self.number])

    def add_open_time(self, activities: Activities) -> None:
        """Its work fits the open time that it has. This is redundant, and is what shows an overload."""
        calendar, work = self._open_work()
        if calendar is not None:
            latest = max(self._scope.latest[each] for each in self.ways)
            self._variables.cp.add(work <= activities.open_time(calendar, self.entry.free, latest))

    def add_load(self, end: IntVar, tails: bool) -> None:
        """Its work, between the first one's head and the last one's tail, is done by `end`. This is redundant too."""
        variables, scope = self._variables, self._scope
        tail = {operation: scope.tail[operation] if tails else 0 for operation in self.ways}
        heads = {operation: scope.earliest[way.option] for operation, way in self.ways.items()}
        if self._last:
            literals = [*(arc.literal for _, arc in self.arcs), *self._last.values()]
            loads = [
                max(heads[task.number], self.entry.free + arc.setup) if arc.before == NONE else arc.setup
                for task, arc in self.arcs
            ]
            between = LinearExpr.weighted_sum(literals, [*loads, *map(tail.get, self._last)])
            variables.cp.add(self._processing() + between <= end)
        elif self.free:
            used = variables.at_least([task.leads[self.number] for task in self.tasks.values()], 0, 1)
            variables.cp.add(self._processing() + (min(heads.values()) + min(tail.values())) * used <= end)
        calendar, work = self._open_work()
        if self.free and calendar not in (None, ALWAYS_OPEN):
            self._add_closed_time(
                end, work, scope.facts.hours(calendar).closures(self.entry.free, variables.highest(end))
            )

    def _add_closed_time(self, end: IntVar, work: Expression, closures: list[tuple[int, int]]) -> None:
        variables = self._variables
        most = sum(max(run.way.time for run in runs) for runs in self.runs.values()) + sum(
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
        runs = [run for own in self.runs.values() for run in own]
        return LinearExpr.weighted_sum([run.literal for run in runs], [run.way.time for run in runs])

    def _open_work(self) -> tuple[Calendar | None, Expression]:
        """The calendar that all its processing keeps, if there is one, and the work that keeps it."""
        calendar, *others = {run.way.calendar for runs in self.runs.values() for run in runs}
        if others or calendar == ANY_HOURS:
            return None, 0
        keeping = {
            each
            for each, runs in self.runs.items()
            if all(calendar in (ALWAYS_OPEN, run.way.setup_calendar) for run in runs)
        }
        arcs = [arc for task, arc in self.arcs if arc.setup and task.number in keeping]
        setups = LinearExpr.weighted_sum([arc.literal for arc in arcs], [arc.setup for arc in arcs])
        return calendar, self._processing() + setups
