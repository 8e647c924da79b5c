"""What a solver gets to plan, and the way back from its answer."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from cpsched.checking.context import context
from cpsched.checking.timetable import Timetable, table_of, time_drafts, timed_activities
from cpsched.data.calendars import Offer
from cpsched.data.decimals import Exact, exact_number
from cpsched.data.entries import Entry, Plan
from cpsched.data.problem import Problem
from cpsched.data.replanning import Commitments, Draft, LotName
from cpsched.data.result import Progress, Repair, Result, relative_gap
from cpsched.engine.assembly import Proof, assemble
from cpsched.engine.features import features_of
from cpsched.replanning.kept import Keeping
from cpsched.replanning.previous import NOISE, Previous
from cpsched.replanning.remainder import Remainder
from cpsched_heuristics.core.features import COST_RULES, MACHINE_RULES, QUANTITY_RULES


class Scenario:
    """A replan in which the interrupted operations of `leaving` go elsewhere; the others wait for their machines."""

    def __init__(
        self,
        problem: Problem,
        plan: Plan,
        now: Exact,
        freeze: Exact,
        change_cost: float,
        keeps_to_news: bool,
        leaving: Mapping[LotName, Exact] = {},
    ) -> None:
        self.notes: list[str] = []
        self.previous = previous = Previous(problem, plan, now, self.notes.append, leaving)
        self._keeping = keeping = Keeping(previous, freeze)
        self.problem, self._remainder, self._missing = problem, None, [0 * now for _ in problem.goals]
        kept, settled = [each.draft for each in keeping.kept], dict[str, Any]()
        has_choices = features_of(problem) & (COST_RULES | MACHINE_RULES | QUANTITY_RULES)
        if has_choices or leaving or keeping.states.left_in or keeping.history or previous.shares():
            self._remainder = remainder = Remainder(previous, keeping)
            self.problem, now, kept = remainder.problem, remainder.now, remainder.kept
            settled = {"steps": remainder.steps, "tools": remainder.tools(), "overtime": previous.bought}
            self._missing = [
                sum(exact_number(weight) * remainder.missing.get(name, 0) for name, weight in goal.items())
                for goal in problem.goals
            ]
        self.kept = keeping.kept
        displaced = [name for name, item in previous.items.items() if item.is_freed]
        displaced += [x.draft.name for x in self.kept if x.end > max(now, x.item.planned[1] or x.end) * (1 + NOISE)]
        orders = self._orders({draft.name: draft for draft in kept})
        self.commitments = Commitments(
            now, kept, previous.former(), change_cost, orders, displaced, keeps_to_news, **settled
        )

    def _orders(self, kept: Mapping[LotName, Draft]) -> list[Draft]:
        orders = []
        for items in self.previous.lists.values():
            floor: Exact = 0  # keeps the machine's order, where kept work was pushed back
            for item in (item for item in items if item.task):
                draft = kept.get(item.name) or item.draft(item.begin, max(item.start, floor))
                floor = draft.start
                orders.append(draft)
        return orders

    def timetable(self, drafts: Sequence[Draft], overtime: Sequence[Offer]) -> Timetable:
        """In the true problem. Rounded ticks put kept work, and what starts at `now`, a hair too early."""
        kept, now = {each.draft.name: each.draft for each in self.kept}, self.commitments.now
        drafts = [
            was._replace(load=each.load)
            if (was := kept.get(each.name))
            else each._replace(setup_start=max(now, each.setup_start), start=max(now, each.start))
            for each in drafts
        ]
        if self._remainder is None:
            return time_drafts(self.problem, drafts, overtime)
        history = self._keeping.history | self._what_is_known(
            [x for x in drafts if x.name not in kept], self._remainder
        )
        bought = [*overtime, *self._remainder.overtime]
        return table_of(timed_activities(self.previous.problem, drafts, False, history, bought))

    def _what_is_known(self, drafts: list[Draft], remainder: Remainder) -> dict[LotName, Entry]:
        """The work that is only a rest, and the first that meets what unlisted work has left behind."""
        routes, jobs = self.previous.routes, {job.id: job for job in self.previous.problem.jobs}
        states, tools, history = dict(self._keeping.states.left_in), dict(self._keeping.states.tools_at), {}
        for draft in sorted(drafts, key=lambda each: each.start):
            known: dict[str, Any] = {"setup_from": states.pop(draft.machine, None)}
            if tools or draft.name in remainder.shares:
                task = routes.tasks(jobs[draft.job])[draft.step - 1]._replace(mode=draft.mode, picks=draft.picks)
                length = task.time_on(machine := routes.machines[draft.machine])
                taken = (each.id for each, _ in routes.demands(task, machine) if length and each.id in tools)
                known["tools_from"] = {name: tools.pop(name) for name in taken} or None
                known |= (
                    {"duration": float(remainder.shares[draft.name] * length)} if draft.name in remainder.shares else {}
                )
            if any(each is not None for each in known.values()):
                history[draft.name] = Entry(job=draft.job, machine=draft.machine, **known)
        return history

    def result(self, table: Timetable, proof: Proof, method: str, keeps_rules: bool, **story: Any) -> Result:
        """`proof` and `keeps_rules` are about the problem that the solver got."""
        problem, remainder = self.previous.problem, self._remainder
        if remainder is None:
            return assemble(problem, table, proof, method, self.commitments, **story)
        is_exact = remainder.rests.is_exact
        bounds = [bound + missing for bound, missing in zip(proof.bounds, self._missing, strict=False)]
        proof = proof._replace(bounds=bounds) if is_exact else Proof([], proof.exact)
        result = assemble(problem, table, proof, method, self.commitments, **story)
        known = {"now": float(self.previous.now)} | context(
            problem, table.operations, remainder.left_in, remainder.tools_at
        )
        if result.violations and keeps_rules:
            begun = {name[0] for name in remainder.rests}
            if broken := next((each for each in result.violations if each.job in begun), None):
                known |= {"status": "infeasible", "conflict": f"Work that has begun breaks a rule: {broken}"}
        return result.model_copy(update=known)

    def repair(self, solved: Repair | None) -> Repair | None:
        return solved and solved.model_copy(update={"objective": solved.objective + float(self._missing[0])})

    def rank(self, solved: Sequence[Exact]) -> list[Exact]:
        """From a plan's violation and goals."""
        return [
            value + missing for value, missing in zip(solved, [0, *self._missing, *[0] * len(solved)], strict=False)
        ]

    def progress(self, solved: Progress) -> Progress:
        objective, bound = (each + float(self._missing[0]) for each in (solved.objective, solved.bound))
        return replace(solved, objective=objective, bound=bound, gap=relative_gap(objective, bound))
