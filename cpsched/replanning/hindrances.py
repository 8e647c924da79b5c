"""Why work cannot stay as planned: its load no longer fits, its machine is blocked, or its material is missing."""

from collections.abc import Container, Iterator, Mapping
from itertools import groupby, pairwise

from cpsched.data.changeovers import tables_by_machine
from cpsched.data.decimals import Exact, exact_number, simplest
from cpsched.errors import InputError, quoted
from cpsched.replanning.previous import NOISE, Item, Previous

Spans = Mapping[Item, tuple[Exact, Exact]]  # the start and end of each operation that is kept


class Hindrances:
    """Each finding is an operation with its reason. One that is reported as begun is bad input."""

    def __init__(self, previous: Previous, lasts: Mapping[str, tuple[int, int]]) -> None:
        self._previous, self._lasts = previous, lasts

    def neighbours(self, kept: Container[Item]) -> Iterator[tuple[list[Item], Item]]:
        """Each operation, with the one or the load before it on its machine."""
        for items in self._previous.lists.values():
            staying = (each for each in items if each in kept)
            loads = ([*load] for _, load in groupby(staying, key=lambda each: each.load_number or each))
            yield from ((before, each) for before, load in pairwise(loads) for each in load)

    def releases(self, before: Item, item: Item) -> list[Item | None]:
        """The next steps that the work before it must reach, to leave the machine. None for one that the plan lacks."""
        if before is item or before in item.load or not self._previous.machine(item).blocks_until:
            return []
        holding = (each for each in before.load or [before] if each.name[1] < self._lasts[each.row.job][0])
        return [each for each in map(self._previous.step_after, holding) if each is not item and each not in item.load]

    def unfit_loads(self) -> dict[Item, str]:
        tables, unfit = tables_by_machine(self._previous.problem), {}
        for item in (each for each in self._previous.items.values() if each.load[1:] and each is each.load[0]):
            if item.is_reported or any(each.is_freed for each in item.load):
                continue
            machine, tasks = self._previous.machine(item), [each.task for each in item.load if each.task]
            kinds = {(task.family, *(each.key(task.job, task.own) for each in tables[machine.id])) for task in tasks}
            length = max(task.time_on(machine) for task in tasks)
            limits = (exact_number(task.max_processing) for task in tasks if task.max_processing is not None)
            is_full = sum(task.size for task in tasks) > exact_number(machine.capacity or 0)
            if len(kinds) > 1 or is_full or length > min(limits, default=length):
                unfit[item] = "its load cannot run as it was planned"
        return unfit

    def among(self, kept: Spans) -> dict[Item, str]:
        return dict(self._blocked(kept)) or dict(self._short(kept))

    def _blocked(self, kept: Spans) -> Iterator[tuple[Item, str]]:
        now = self._previous.now
        blocks = any(machine.blocks_until for machine in self._previous.problem.machines)
        for (before, *_), item in self.neighbours(kept) if blocks else ():
            until_end = self._previous.machine(item).blocks_until == "next_end"
            leaves = [kept[each][until_end] if each and each in kept else None for each in self.releases(before, item)]
            if item.is_reported and any(each is None or each > now for each in leaves):
                fault = f"it is reported as begun, but job {quoted(before.row.job)} has not left the machine"
                raise InputError(f"{item.place}: {fault}. Give that job's next step its actual times too.")
            if None in leaves:
                yield item, "must now wait for other work"

    def _short(self, kept: Spans) -> Iterator[tuple[Item, str]]:
        problem, hair = self._previous.problem, 1 + simplest(NOISE)
        levels = {each.id: exact_number(each.stock) for each in problem.materials}
        moves: list[tuple[Exact, bool, Item | None, dict[str, Exact]]] = [
            (simplest(time), False, None, {each.id: exact_number(amount)})
            for each in problem.materials
            for time, amount in each.deliveries
        ]
        for item, (start, end) in kept.items() if levels else ():
            assert item.task is not None
            consumed, produced = item.task.material(item.task.step == self._lasts[item.row.job][0])
            moves += [(start * hair, True, item, consumed), (end, False, item, produced)]
        lacking: set[Item | None] = set()
        for _, takes, mover, amounts in sorted(moves, key=lambda each: each[:2]):
            short = [name for name, amount in amounts.items() if takes and amount > levels[name] * hair]
            if short and mover and (mover.is_reported or kept[mover][0] < self._previous.now):
                cure = 'Give the stock from before any listed job began, or "not started" as its actual start.'
                raise InputError(f"{mover.place}: it has begun, but there was not enough {quoted(short[0])}. {cure}")
            if short and mover:
                lacking.add(mover)
                yield mover, f"must now wait for {quoted(short[0])}"
            elif mover not in lacking:
                levels |= {name: levels[name] + (-amount if takes else amount) for name, amount in amounts.items()}
