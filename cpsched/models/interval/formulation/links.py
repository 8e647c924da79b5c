"""What an operation waits for: releases, predecessors, the step before or its first share, and a job's lots."""

from collections import defaultdict
from collections.abc import Mapping

from ortools.sat.python.cp_model import IntVar

from cpsched.models.interval.formulation.activities import Activities, Activity
from cpsched.models.interval.formulation.facts import Way, share_of
from cpsched.models.interval.formulation.scope import Scope
from cpsched.models.interval.formulation.tasks import Task, keep_rank
from cpsched.models.interval.formulation.variables import Expression, Variables
from cpsched_heuristics.core.plant.tables import ALWAYS_OPEN, COMPLETION


class Links:
    """Either end of a link may lie outside a window."""

    def __init__(self, variables: Variables, activities: Activities, scope: Scope, tasks: Mapping[int, Task]) -> None:
        self._variables, self._activities, self._scope, self._tasks = variables, activities, scope, tasks
        self._facts, self._placed = scope.facts, scope.placed

    def end_of(self, operation: int) -> Expression:
        return self._tasks[operation].end if operation in self._tasks else int(self._placed.end[operation])

    def _is_done(self, operation: int) -> IntVar:
        if operation in self._tasks:
            return self._tasks[operation].done
        return self._variables.zero if self._placed.left_out[operation] else self._variables.true

    def leave_out_together(self, task: Task) -> None:
        facts, number = self._facts, task.number
        pairs = [(other, number, within) for other, _, within in facts.links(number)]
        pairs += [(number, other, within) for other, _, within in facts.followers(number) if other not in self._tasks]
        for earlier, later, within in pairs:
            self._variables.cp.add_implication(self._is_done(later), self._is_done(earlier))
            if within:
                self._variables.cp.add_implication(self._is_done(earlier), self._is_done(later))

    def add_arrival(self, task: Task) -> None:
        """With the lags, the least wait after the step before, and a replan's `now`."""
        variables, facts, number = self._variables, self._facts, task.number
        own, after_arrival = facts.operations[number], facts.plant.setup_after_arrival
        begins = self._setup_start(task) if after_arrival else task.start
        if after_arrival and any(way.release for way, _ in task.picks):
            variables.cp.add(begins >= task.picked(variables, lambda way: way.release))
        if own.setup_not_before:
            variables.cp.add(task.setup_start >= own.setup_not_before)
        min_wait = task.picked(variables, lambda way: way.min_wait)
        for other, lag, _ in facts.links(number):
            if own.transfer:
                self._add_overlap(number, begins, min_wait)
            else:
                variables.add_if(task.done, begins >= self.end_of(other) + lag + min_wait)
            if other in self._tasks:
                keep_rank(variables, self._tasks[other], task)
        if not facts.is_last(number) and number + 1 not in self._tasks and facts.operations[number + 1].transfer:
            begin = (self._placed.setup_start if after_arrival else self._placed.start)[number + 1]
            self._add_overlap(number + 1, int(begin), self._placed.way(number + 1).min_wait)
        if facts.machines[task.picks[0].way.machine].kind == COMPLETION:
            self._add_completion(task)

    def _setup_start(self, task: Task) -> Expression:
        """No later than that of its load."""
        if not task.joins:
            return task.setup_start
        variables = self._variables
        leader = next((join.leader for join in task.joins if variables.holds(join.literal)), task)
        begin = variables.integer(0, task.latest, variables.hinted(leader.setup_start))
        variables.cp.add(begin <= task.setup_start)
        for join in task.joins:
            variables.add_if(join.literal, begin <= join.leader.setup_start)
        return begin

    def _add_completion(self, task: Task) -> None:
        """It cannot wait by itself, or a job could pass for less early than it is."""
        variables, ends = self._variables, [self.end_of(other) for other, *_ in self._facts.links(task.number)]
        hint = variables.hinted(task.end) if variables.holds(task.done) else None
        lasts = [variables.literal(variables.hinted(end) == hint) for end in ends]
        for end, is_last in zip(ends, lasts, strict=True):
            variables.add_if(is_last, task.end <= end)
        variables.cp.add_bool_or([task.left_out, *lasts])

    def _add_overlap(self, step: int, begins: Expression, min_wait: Expression) -> None:
        """It arrives with the first share, and does not begin its own last share before all has come."""
        variables, done, share = self._variables, self._is_done(step), self._facts.operations[step].transfer
        if done is variables.zero or self._is_done(step - 1) is variables.zero:
            return
        all_there = self.end_of(step - 1) + min_wait
        variables.add_if(done, begins >= self._after_working(step - 1, share, is_first=True) + min_wait)
        variables.add_if(done, self._after_working(step, share, is_first=False) >= all_there)
        for operation in (step - 1, step):
            if (at_once := self._runs_at_once(operation)) is not variables.zero:
                variables.add_if(variables.all_of(done, at_once), begins >= all_there)

    def _runs_at_once(self, operation: int) -> IntVar:
        variables, machines = self._variables, self._facts.machines
        if task := self._tasks.get(operation):
            return task.is_picked(variables, lambda way: machines[way.machine].takes_many)
        return variables.true if machines[self._placed.machine[operation]].takes_many else variables.zero

    def _after_working(self, operation: int, share: float, is_first: bool) -> Expression:
        """When its first share is done, or when its last begins: a tick before it has done one tick of that."""

        def work(way: Way) -> Activity:
            if self._facts.machines[way.machine].takes_many or not way.time:
                return Activity(ALWAYS_OPEN, int(not is_first))
            length = share_of(way.time, share) if is_first else way.time - max(1, share_of(way.time, share)) + 1
            return Activity(way.calendar if way.pauses else ALWAYS_OPEN, length)

        def back(way: Way) -> int:
            """In rounded ticks a last share may be nothing, and begin at the end."""
            return int(not is_first and (share_of(way.time, share) > 0 or not way.time))

        if (task := self._tasks.get(operation)) is None:
            calendar, length, _ = work(way := self._placed.way(operation))
            return self._placed.hours(calendar).end_of(int(self._placed.start[operation]), length) - back(way)
        cases = defaultdict(list)
        for way, literal in task.picks:
            cases[work(way)].append(literal)
        span = self._activities.elapsed(task.start, cases, task.earliest, task.latest, task.is_optional).span
        return task.start + span - task.picked(self._variables, back)
