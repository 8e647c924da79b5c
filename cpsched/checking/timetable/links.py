"""What each operation of run lists waits for. A load's first row stands for all of its rows."""

from collections import defaultdict
from collections.abc import Sequence
from heapq import heapify, heappop, heappush

from cpsched.checking.run_lists import RunLists
from cpsched.data.decimals import Exact, exact_number
from cpsched.errors import InputError, quoted

NONE = -1
Peg = tuple[int, int, float]  # the row that draws, the one that produces or NONE, and when the supply comes


class Links:
    """Lags and waits are in the user's numbers."""

    def __init__(self, lists: RunLists) -> None:
        self._lists, self.leaders = lists, lists.leaders.tolist()
        self.before: list[int] = [NONE, *self.leaders][:-1]
        """The work ahead of it on its machine."""
        for machine, span in lists:
            count = span.stop - span.start if machine.unlimited else 1
            self.before[span.start : span.start + count] = [NONE] * count
        self.waits_for: list[Sequence[tuple[int, float]]] = [()] * len(lists)
        """Earlier work, each with its lag."""
        self.max_waits: dict[int, list[tuple[int, float]]] = defaultdict(list)
        self.transfers: dict[int, Exact] = {}
        """The share, where a row overlaps with the one that it waits for."""
        self.steps_before = [NONE] * len(lists)
        self._follow_jobs()
        self.blocks = [] if lists.is_plain else lists.blocked_by(self.steps_before)
        """Each row that holds its machine, the row of its next step, and whether until that one's end."""

    def _follow_jobs(self) -> None:
        lists, leaders, reported = self._lists, self.leaders, self._lists.reported
        rows = dict(zip(zip(lists.numbers, lists.steps, lists.lots, strict=True), range(len(lists)), strict=True))
        lasts = self._last_rows() if lists.problem.uses("after") else {}
        has_waits = lists.problem.uses("min_wait", "max_wait", "transfer")
        for (number, step, lot), row in rows.items():
            links: list[tuple[int, float]]
            if (earlier := rows.get((number, step - 1, lot))) is not None:
                self.steps_before[row], least = earlier, 0.0
                if has_waits:
                    task, machine = lists.task(row), lists.machine_of[row]
                    least = task.min_wait(machine)
                    if (most := task.max_wait(machine)) is not None and reported.isdisjoint((earlier, row)):
                        self.max_waits[leaders[row]].append((leaders[earlier], most))
                    if (share := task.transfer(lists.machine_of[earlier], machine)) < 1:
                        self.transfers[row] = share
                links = [(leaders[earlier], least)]
            elif (after := lists.jobs[row].after) and row not in reported:
                named = ((link, 0.0) if isinstance(link, str) else (link.job, link.lag) for link in after)
                links = [(last, lag) for job, lag in named for last in lasts.get(job, ())]
            else:
                continue
            self.waits_for[leaders[row]] = [*self.waits_for[leaders[row]], *links]

    def _last_rows(self) -> dict[str, list[int]]:
        """Those of each job that can be the last to end: of its last step, the last on each machine."""
        lists, last_steps = self._lists, dict(sorted(zip(self._lists.numbers, self._lists.steps, strict=True)))
        found: dict[str, dict[object, int]] = defaultdict(dict)
        for row, (number, step, machine) in enumerate(zip(lists.numbers, lists.steps, lists.machine_of, strict=True)):
            if step == last_steps[number]:
                found[lists.jobs[row].id][row if machine.unlimited else machine.id] = self.leaders[row]
        return {job: [*rows.values()] for job, rows in found.items()}

    def in_order(self, floors: Sequence[Exact], ranks: Sequence[int]) -> list[int]:
        """Each after all that it waits for; else by floor, after what blocks its machine if it can, and by rank."""
        leaders, followers = self.leaders, defaultdict(list)
        unmet = {row: [0, 0] for row, leader in enumerate(leaders) if row == leader}  # needs, and blocks
        arcs = [(other, row, 0) for row in unmet for other in (self.before[row], *dict(self.waits_for[row]))]
        behind = {self.before[row]: row for row in unmet}
        arcs += [(leaders[later], behind[leaders[row]], 1) for row, later, _ in self.blocks if leaders[row] in behind]
        for other, row, kind in arcs:
            if other != NONE:
                followers[other].append((row, kind))
                unmet[row][kind] += 1
        ready = [(floors[row], bool(blocks), ranks[row], row) for row, (needs, blocks) in unmet.items() if not needs]
        heapify(ready)
        order: dict[int, None] = {}
        while ready:
            if (done := heappop(ready)[-1]) not in order:
                order[done] = None
                for row, kind in followers[done]:
                    unmet[row][kind] -= 1
                    if not unmet[row][0]:
                        heappush(ready, (floors[row], bool(unmet[row][1]), ranks[row], row))
        if len(order) < len(unmet):
            raise self.deadlock(min(unmet.keys() - order.keys(), key=ranks.__getitem__))
        return [*order]

    def deadlock(self, row: int) -> InputError:
        job, machine = quoted(self._lists.jobs[row].id), quoted(self._lists.machine_of[row].id)
        fault = f"these orders cannot be run: job {job} on {machine} waits for work that in turn waits for it"
        return InputError(f"{fault}. Change the order on one of the machines.")


def pegs(lists: RunLists, order: Sequence[int], ends: Sequence[float], latest: Sequence[float]) -> list[Peg]:
    """The supplies that each row draws on, first in first out: deliveries, and what rows before it in `order` produce.

    It draws on none that come after its entry in `latest`.
    """
    supplies: dict[str, list[tuple[float, int, Exact]]] = {}
    for each in lists.problem.materials:
        supplies[each.id] = sorted(
            (time, NONE, exact_number(amount)) for time, amount in ((0, each.stock), *each.deliveries)
        )
    found = []
    for row in order:
        leader = int(lists.leaders[row])
        consumed, produced = lists.material(row)
        for name, wanted in consumed.items():
            while wanted > 0 and supplies[name] and supplies[name][0][0] <= latest[leader]:
                time, maker, amount = heappop(supplies[name])
                if amount > wanted:
                    heappush(supplies[name], (time, maker, amount - wanted))
                if amount and maker != leader:
                    found.append((leader, maker, time))
                wanted -= amount
        for name, amount in produced.items():
            heappush(supplies[name], (ends[leader], leader, amount))
    return found
