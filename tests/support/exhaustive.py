"""The optimum of a tiny problem document, by trying every schedule. It shares no code with the product."""

from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from itertools import combinations_with_replacement, pairwise, permutations, product
from typing import Any

Document = dict[str, Any]
Exact = int | Fraction
RunLists = tuple[tuple[int, ...], ...]  # one stage's job numbers, machine by machine
State = tuple[tuple[Exact | None, ...], Exact]  # each job's latest end, if it has begun; the total setup


def optimum(document: Document) -> Fraction:
    """The least objective. It is exact, except for the 16 digits of a fractional power under deterioration."""
    shop = _Shop(document)
    start: State = ((None,) * len(shop.jobs), 0)
    if document.get("permutation"):
        finals = set()
        for order in permutations(range(len(shop.jobs))):
            state = start
            for machines in shop.stages:
                state = shop.advance(state, machines, (order,))
            finals.add(state)
    else:
        finals = {start}
        for machines in shop.stages:
            choices = list(shop.run_lists(machines))
            finals = {shop.advance(state, machines, lists) for state, lists in product(finals, choices)}
    return Fraction(min(map(shop.objective, finals)))


def _exact(number: float) -> Exact:
    fraction = Fraction(str(number))
    return fraction.numerator if fraction.denominator == 1 else fraction


class _Shop:
    def __init__(self, document: Document) -> None:
        self.document, self.jobs, self.machines = document, document["jobs"], document["machines"]
        self.stages = [
            [number for number, machine in enumerate(self.machines) if machine.get("stage") == stage]
            for stage in document.get("stages") or [None]
        ]
        self.exact = cache(_exact)
        self.normal_time, self.setup = cache(self._normal_time), cache(self._setup)

    def _normal_time(self, job: int, number: int) -> Exact | None:
        machine, work = self.machines[number], self.jobs[job]["processing"]
        if isinstance(work, dict):
            if machine["id"] in work:
                return _exact(work[machine["id"]])
            work = work.get(machine.get("stage"))
        if work is None:
            return None
        return Fraction(_exact(work), _exact(machine["speed"])) if "speed" in machine else _exact(work)

    def _setup(self, number: int, before: int | None, after: int) -> Exact:
        machine, own = self.machines[number], self.jobs[after].get("setup", 0)
        if isinstance(own, dict):
            own = own.get(machine["id"], own.get(machine.get("stage"), 0))
        return _exact(own) + self._changeover(number, before, after)

    def _changeover(self, number: int, before: int | None, after: int) -> Exact:
        machine = self.machines[number]
        for table in self.document.get("setups", ()):
            if "on" in table and machine["id"] not in table["on"] and machine.get("stage") not in table["on"]:
                continue
            keys = table.get("keys") or [job["id"] for job in self.jobs]
            column = self._place(keys, after)
            if before is not None:
                return _exact(table["times"][self._place(keys, before)][column])
            if "state" in machine:
                return _exact(table["times"][keys.index(machine["state"])][column])
            return _exact(table["initial"][column]) if "initial" in table else 0
        return 0

    def _place(self, keys: list[str], number: int) -> int:
        job = self.jobs[number]
        return keys.index(job["id"] if job["id"] in keys else job["family"])

    def run_lists(self, machines: list[int]) -> Iterator[RunLists]:
        """Every order of the stage's jobs, cut in every way into one list a machine."""
        able = {(job, k) for job in range(len(self.jobs)) for k in machines if self.normal_time(job, k) is not None}
        visitors = {job for job, _ in able}
        for order in permutations(visitors):
            for cuts in combinations_with_replacement(range(len(order) + 1), len(machines) - 1):
                lists = tuple(order[first:end] for first, end in pairwise((0, *cuts, len(order))))
                if all((job, k) in able for k, jobs in zip(machines, lists, strict=True) for job in jobs):
                    yield lists

    def advance(self, state: State, machines: list[int], lists: RunLists) -> State:
        ends, total_setup = list(state[0]), state[1]
        for number, jobs in zip(machines, lists, strict=True):
            machine = self.machines[number]
            free, before, worked = self.exact(machine.get("available", 0)), None, 0
            for job in jobs:
                arrival, setup, time = ends[job], self.setup(number, before, job), self.normal_time(job, number)
                if arrival is None:
                    release = self.jobs[job].get("release", 0)
                    arrival = self.exact(release.get(machine["id"], 0) if isinstance(release, dict) else release)
                if self.document.get("setup_starts") == "after_arrival":
                    free = max(free, arrival) + setup + time
                else:
                    free = max(free + setup, arrival) + time
                if power := self.document.get("deterioration"):
                    free += time * (Fraction((1 + worked) ** _exact(power)) - 1)
                    worked += time
                ends[job], before, total_setup = free, job, total_setup + setup
        return tuple(ends), total_setup

    def objective(self, state: State) -> Exact:
        ends, total_setup = state
        weights = [self.exact(job.get("weight", 1)) for job in self.jobs]
        late = [
            max(0, end - self.exact(job["due"])) if "due" in job else 0
            for job, end in zip(self.jobs, ends, strict=True)
        ]
        values = {
            "makespan": lambda: max(ends),
            "weighted_completion": lambda: sum(weight * end for weight, end in zip(weights, ends, strict=True)),
            "weighted_tardiness": lambda: sum(weight * by for weight, by in zip(weights, late, strict=True)),
            "max_tardiness": lambda: max(late),
            "tardy_jobs": lambda: sum(weight for weight, by in zip(weights, late, strict=True) if by > 0),
            "total_setup": lambda: total_setup,
        }
        objective = self.document.get("objective", "makespan")
        terms = {objective: 1} if isinstance(objective, str) else objective
        return sum(self.exact(weight) * values[name]() for name, weight in terms.items())
