"""Turns the changeovers that are stated into one full table for each group of machines that share them."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from cpsched.errors import quoted, suggestion
from cpsched.limits import check_size
from cpsched.sheets.cells.names import Lookup
from cpsched.sheets.problems.machines import Plant, Record
from cpsched.sheets.problems.orders.jobs import JobReader
from cpsched.sheets.problems.rules.changeovers import DEFAULT, FIRST, Key, Layer

Times = NDArray[np.float64]  # [before, after], NaN where none is stated; the last row is for a machine's first job
_PAIRS_LISTED = 20


def setup_tables(layers: Iterable[Layer], plant: Plant, jobs: JobReader) -> list[Record]:
    layers = list(layers)
    # Each machine's layers, the most specific first.
    stacks: dict[str, dict[int, int]] = {name: {} for name in plant.machines}
    for number, layer in enumerate(layers):
        for place in layer.on or [None]:
            rank = 2 if place is None else int(place not in plant.machines)
            rank = 3 if layer.only_forbids else rank
            for name in plant.machines if place is None else plant.machines_at(place):
                stacks[name][number] = min(rank, stacks[name].get(number, rank))
    groups: dict[tuple[tuple[int, int], ...], list[str]] = {}
    for name, ranks in stacks.items():
        stack = tuple(sorted((rank, number) for number, rank in ranks.items()))
        if stack:
            groups.setdefault(stack if len(stack) > 1 else ((0, stack[0][1]),), []).append(name)
    tables, cells = [], 0
    uses = Counter(number for stack in groups for _, number in stack)
    for stack, machines in sorted(groups.items(), key=lambda group: group[0][0][1]):
        ranked = [(rank, layers[number]) for rank, number in stack]
        builder = _Builder(ranked, machines, plant, jobs)
        cells += len(builder.keys) ** 2
        check_size(0, 0, cells)
        table = builder.table()
        if builder.keys:
            tables.append(table | {"on": ranked[0][1].on if uses[stack[0][1]] == 1 else machines})
    return tables


class _Builder:
    def __init__(self, ranked: list[tuple[int, Layer]], machines: list[str], plant: Plant, jobs: JobReader) -> None:
        self.layers = [layer for _, layer in ranked]
        self.machines, self.plant, self.jobs, self.context = machines, plant, jobs, jobs.context
        self.timed = [(rank, layer) for rank, layer in ranked if not layer.only_forbids]
        self.has_default = not self.timed or any(
            DEFAULT in row or before == DEFAULT for _, each in self.timed for before, row in each.times.items()
        )
        places = {*machines, *(plant.machines[name].get("stage") for name in machines)}
        self.runnable = [
            job
            for job in jobs.operations
            if not isinstance(job["processing"], dict) or not places.isdisjoint(job["processing"])
        ]
        self.families = {each["family"] for each in jobs.operations} - {None}
        self.unlisted: set[str] = set()
        self.spelling = self._spellings()
        self.keys = {key: at for at, key in enumerate(dict.fromkeys(self.spelling.values()))}
        self.job_keys = [self._job_key(job) for job in self.runnable]
        self.states = {name: at for name in machines if (at := self._state_key(name)) is not None}

    def _spellings(self) -> dict[str, str]:
        """Each key as the jobs spell it."""
        listed = dict.fromkeys(chain.from_iterable(layer.keys for layer in self.layers))
        unserved = [job for job in self.runnable if job["id"] not in listed and job.get("family") not in listed]
        wanted = Lookup(chain((job["family"] for job in unserved if job["family"]), (job["id"] for job in unserved)))
        known = {*self.jobs.jobs, *self.families}
        return {key: key if key in known else wanted.get(key) or key for key in listed}

    def _job_key(self, job: Record) -> int | None:
        name, family = job["id"], job.get("family")
        key = name if name in self.keys or family is None else family
        if key in self.keys or self.has_default:
            return self.keys.setdefault(key, len(self.keys))
        column = self.jobs.key if family is None else self.jobs.family_column
        if key not in self.unlisted:
            self.unlisted.add(key)
            column.fault(self.jobs.rows[name], partial(self._not_listed, key))
        return None

    def _not_listed(self, key: str) -> str:
        nearest = suggestion(key, self.keys)
        cure = f"{nearest} Or add" if nearest.startswith("Did") else "Add"
        return f"{self.layers[0].table.place} has no changeovers for {quoted(key)}{self._where()}. {cure} them."

    def _where(self) -> str:
        on = self.layers[0].on
        return "" if on is None else f" on {', '.join(map(quoted, on))}"

    def _state_key(self, name: str) -> int | None:
        machine = self.plant.machines[name]
        if (state := machine.get("state")) is None:
            return None
        if state not in self.keys:
            family = self.jobs.jobs.get(state, {}).get("family")
            state = self.spelling.get(state) or family or Lookup(self.keys).get(state) or state
        if state not in self.keys and not self.has_default:
            self.plant.fault(name, "state", self._not_listed(state))
            return None
        machine["state"] = state
        return self.keys.setdefault(state, len(self.keys))

    def table(self) -> Record:
        count = len(self.keys)
        times: Times = np.full((count + 1, count), np.nan)
        needed = self._needed()
        for rank in sorted({rank for rank, _ in self.timed}):
            peers = [self._layer_times(layer, needed) for each, layer in self.timed if each == rank]
            merged = np.fmax.reduce(peers)
            self._report(np.fmin.reduce(peers) < merged, "is given twice, with different times. Remove one.")
            times = np.where(np.isnan(times), merged, times)
        has_initial = not np.isnan(times[-1]).all()
        for layer in self.layers:
            if layer.only_forbids:
                times[np.isinf(self._layer_times(layer, needed))] = np.inf
        needed &= bool(self.timed)
        needed[-1] &= has_initial
        has_initial |= bool(np.isinf(times[-1]).any())
        np.fill_diagonal(needed, False)
        missing = needed & np.isnan(times)
        for place, pair in self._describe(np.flatnonzero(missing)[:1]):
            others = f", and so are {count - 1:,} more" if (count := int(missing.sum())) > 1 else ""
            text = f"the changeover {pair}{self._where()} is missing{others}. Give the time, or a default with *."
            times[missing] = np.inf if self.context.choose("missing changeovers", place, text) == "forbidden" else 0
        self._note_strangers()
        times[np.isnan(times)] = 0
        by_job = self.layers[0].is_by_job and list(self.keys) == list(self.jobs.jobs)
        keys = None if by_job else list(self.keys)
        return {"keys": keys, "times": times[:-1], "initial": times[-1] if has_initial else None}

    def _needed(self) -> NDArray[np.bool_]:
        """The changeovers that can occur on one of the machines."""
        needed = np.zeros((len(self.keys) + 1, len(self.keys)), bool)
        # Jobs with one set of machines and stages count as one; None stands for all of them.
        routes: dict[frozenset[str] | None, set[int]] = defaultdict(set)
        for job, at in zip(self.runnable, self.job_keys, strict=True):
            if at is not None:
                routes[frozenset(job["processing"]) if isinstance(job["processing"], dict) else None].add(at)
        seen: set[bytes] = set()
        for name in self.machines:
            stage, used = self.plant.machines[name].get("stage"), np.zeros(len(self.keys), bool)
            reachable = (keys for route, keys in routes.items() if route is None or name in route or stage in route)
            used[list(chain.from_iterable(reachable))] = True
            needed[self.states.get(name, -1)] |= used
            if used.tobytes() not in seen:
                seen.add(used.tobytes())
                needed[:-1][used] |= used
        return needed

    def _layer_times(self, layer: Layer, needed: NDArray[np.bool_]) -> Times:
        count = len(self.keys)
        index: dict[Key, int] = {key: self.keys[self.spelling[key]] for key in layer.keys}
        index |= {FIRST: count, DEFAULT: -1}
        stated: Times = np.full((count + 2, count + 1), np.nan)  # with a last row and a last column for *
        for before, row in layer.times.items():
            stated[index[before], [index[after] for after in row]] = list(row.values())
        self._inherit(stated)
        times, from_any, to_any = stated[:-1, :-1], stated[-1, :-1], stated[:-1, -1:]
        if np.isnan(stated[-1]).all() and np.isnan(to_any).all():
            return times
        defaults = np.where(np.isnan(to_any), np.where(np.isnan(from_any), stated[-1, -1], from_any), to_any)
        defaults[-1] = to_any[-1]
        torn = needed & np.isnan(times) & ((to_any < from_any) | (to_any > from_any))
        torn[-1] = False
        np.fill_diagonal(torn, False)
        self._report(torn, "has two different defaults, one from * and one to *. Give its own time.")
        np.fill_diagonal(defaults, np.nan)
        return np.where(np.isnan(times), defaults, times)

    def _inherit(self, stated: Times) -> None:
        """A job that has some changeovers of its own takes the rest from its family."""
        pairs = [
            (self.keys[job["id"]], self.keys[job["family"]])
            for job in self.runnable
            if job["id"] in self.keys and job.get("family") in self.keys and job["id"] not in self.families
        ]
        if pairs:
            own, family = np.array(pairs).T
            for view in (stated.T, stated):
                view[own] = np.where(np.isnan(view[own]), view[family], view[own])
            for at in np.unique(family):  # an unstated changeover within the family is 0, also for such a job
                members = np.ix_(*[[at, *own[family == at]]] * 2)
                stated[members] = np.nan_to_num(stated[members], posinf=np.inf)

    def _report(self, pairs: NDArray[np.bool_], fault: str) -> None:
        found = np.flatnonzero(pairs)
        for place, pair in self._describe(found[:_PAIRS_LISTED]):
            self.context.fault(place, f"the changeover {pair}{self._where()} {fault}")
        if len(found) > _PAIRS_LISTED:
            rest = f"the same goes for {len(found) - _PAIRS_LISTED:,} more changeovers{self._where()}."
            self.context.fault(self.layers[0].table.place, rest)

    def _describe(self, cells: NDArray[np.intp]) -> Iterator[tuple[str, str]]:
        layer, table = self.layers[0], self.layers[0].table
        keys: list[Key] = [*self.keys, FIRST]
        as_listed: dict[Key, Key] = {spelt: key for key, spelt in self.spelling.items()}
        for cell in cells:
            before, after = (keys[at] for at in divmod(int(cell), len(self.keys)))
            row = layer.rows.get(as_listed.get(before, before), table.header)
            column = layer.columns.get(as_listed.get(after, after), table.fields.get("to"))
            place = f"{table.place}, row {row[0]}" if column is None else table.place_of(row, column)
            yield place, f"from {'the start' if before == FIRST else quoted(before)} to {quoted(after)}"

    def _note_strangers(self) -> None:
        """With a default to fall back on, a misspelt name would otherwise go unnoticed."""
        states = {machine.get("state") for machine in self.plant.machines.values()}
        for layer in self.layers if self.has_default or len(self.layers) > 1 else ():
            for key, place in layer.keys.items():
                name = self.spelling[key]
                if name not in self.jobs.jobs and name not in self.families and name not in states:
                    others = "Its changeovers, and those of any other such name, are not used."
                    self.context.note(f"{place}: no job or family is called {quoted(key)}. {others}", "stranger")
