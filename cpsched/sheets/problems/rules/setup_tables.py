"""Turns the changeovers that are stated into one full table for each group of machines that share them."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from cpsched.errors import quoted, suggestion
from cpsched.limits import check_size
from cpsched.sheets.cells.names import Lookup
from cpsched.sheets.mapping.context import Context
from cpsched.sheets.problems.machines import Plant, Record
from cpsched.sheets.problems.orders.jobs import JobReader
from cpsched.sheets.problems.rules.attributes import FAMILY, value_of
from cpsched.sheets.problems.rules.changeovers import DEFAULT, FIRST, Key, Layer

Times = NDArray[np.float64]  # [before, after], NaN where none is stated; the last row is for a machine's first job
Stacks = Mapping[tuple[str, str], Mapping[int, int]]  # by machine and attribute, the rank of each layer
_PAIRS_LISTED = 20


def setup_tables(layers: Sequence[Layer], plant: Plant, jobs: JobReader) -> list[Record]:
    # Each machine's layers for each attribute, the most specific first.
    stacks: dict[tuple[str, str], dict[int, int]] = defaultdict(dict)
    for number, layer in enumerate(layers):
        for place in layer.on or [None]:
            rank = 3 if layer.only_forbids else 2 if place is None else int(place not in plant.machines)
            for name in plant.machines if place is None else plant.machines_at(place):
                if jobs.context.is_saved or not plant.machines[name].get("unlimited"):
                    stacks[name, layer.by][number] = min(rank, stacks[name, layer.by].get(number, rank))
    places = {name: at for at, name in enumerate(plant.machines)}
    groups: dict[tuple[tuple[int, int], ...], list[str]] = {}
    for (name, _), ranks in sorted(stacks.items(), key=lambda item: places[item[0][0]]):
        stack = tuple(sorted((rank, number) for number, rank in ranks.items()))
        is_one = len({layers[number].on for number in ranks}) == 1
        groups.setdefault(tuple((3 * (x == 3), number) for x, number in stack) if is_one else stack, []).append(name)
    _share_out_states(layers, stacks, plant, jobs)
    tables, cells = [], 0
    uses = Counter(number for stack in groups for _, number in stack)
    for stack, machines in sorted(groups.items(), key=lambda group: group[0][0][1]):
        ranked = [(rank, layers[number]) for rank, number in stack]
        builder, first = _Builder(ranked, machines, plant, jobs), ranked[0][1]
        is_as_stated = uses[stack[0][1]] == 1 and not any(
            plant.machines.get(x, {}).get("unlimited") for x in first.on or ()
        )
        shared = {"on": first.on if is_as_stated else machines, "by": first.by or None}
        if all(layer.is_for_any_change for layer in builder.layers):
            stated = {"cost" if x.is_cost else "change": x.times[DEFAULT][DEFAULT] for x in builder.layers[::-1]}
            tables.append(shared | {"change": 0} | stated)
        else:
            check_size(0, 0, cells := cells + len(builder.keys) ** 2)
            table = builder.table()
            tables += [shared | table] if builder.keys else []
    _ask_how_they_combine(layers, stacks, jobs.context)
    return tables


def _share_out_states(layers: Sequence[Layer], stacks: Stacks, plant: Plant, jobs: JobReader) -> None:
    """Where all of a machine's tables go by attributes, its one state is for the table that has such a value."""
    attributes = dict.fromkeys(layer.by for layer in layers)
    for name, machine in plant.machines.items() if not jobs.context.is_saved else ():
        own = [by for by in attributes if (name, by) in stacks]
        if isinstance(state := machine.get("state"), str) and own and FAMILY not in own:
            known = {
                by: [
                    *(x for each in layers if each.by == by for x in each.keys),
                    *(value_of(x, by) for x in jobs.operations),
                ]
                for by in own
            }
            found = {
                by: key for by in own if (key := Lookup(filter(None, known[by])).get(state) or (not own[1:] and state))
            }
            machine["state"] = found
            if len(found) != 1:
                plant.fault(name, "state", f'it is open what this is. Give a column for each, as "Current {own[0]}".')


def _ask_how_they_combine(layers: Sequence[Layer], stacks: Stacks, context: Context) -> None:
    timed: dict[str, dict[str, Layer]] = defaultdict(dict)
    for (name, by), ranks in stacks.items() if not context.is_saved else ():
        timed[name].update((by, layers[x]) for x in ranks if not layers[x].is_cost and not layers[x].only_forbids)
    if several := next((each for each in timed.values() if len(each) > 1), None):
        places = " and ".join(dict.fromkeys(layer.table.place for layer in several.values()))
        names = " and ".join(quoted(by or "Family") for by in several)
        context.choose("changeovers combine", places, f"how long does it take if {names} change together?")


class _Builder:
    def __init__(self, ranked: list[tuple[int, Layer]], machines: list[str], plant: Plant, jobs: JobReader) -> None:
        self.layers, self.by = [layer for _, layer in ranked], ranked[0][1].by
        self.machines = [name for name in machines if not plant.machines[name].get("unlimited")]
        self.plant, self.jobs, self.context = plant, jobs, jobs.context
        self.timed = [(rank, layer) for rank, layer in ranked if not layer.only_forbids and not layer.is_cost]
        self.priced = [(rank, layer) for rank, layer in ranked if layer.is_cost]
        self.has_default = not self.timed or any(
            DEFAULT in row or before == DEFAULT for _, each in self.timed for before, row in each.times.items()
        )
        places = {*self.machines, *(plant.machines[name].get("stage") for name in self.machines)}
        # An attribute's values are to its table as families are, but no job has a row of its own.
        operations: list[Record] = (
            [x | {"id": None, "family": value_of(x, self.by)} for x in jobs.operations] if self.by else jobs.operations
        )
        self.ids = {} if self.by else jobs.jobs
        self.runnable = [
            job
            for job in operations
            if places and (not isinstance(job["processing"], dict) or not places.isdisjoint(job["processing"]))
        ]
        self.families = {each["family"] for each in operations} - {None}
        self.unlisted: set[str] = set()
        self.spelling = self._spellings()
        self.keys = {key: at for at, key in enumerate(dict.fromkeys(self.spelling.values()))}
        self.job_keys = [self._job_key(job) for job in self.runnable]
        self.states = {name: at for name in self.machines if (at := self._state_key(name)) is not None}

    def _spellings(self) -> dict[str, str]:
        """Each key as the jobs spell it."""
        listed = dict.fromkeys(chain.from_iterable(layer.keys for layer in self.layers))
        unserved = [job for job in self.runnable if job["id"] not in listed and job.get("family") not in listed]
        wanted = Lookup(filter(None, chain((job["family"] for job in unserved), (job["id"] for job in unserved))))
        known = {*self.ids, *self.families}
        return {key: key if key in known else wanted.get(key) or key for key in listed}

    def _job_key(self, job: Record) -> int | None:
        name, family, row = job["id"], job.get("family"), self.jobs.rows[job["job"]["id"]]
        column = self.jobs.table.by_place.get("attribute", {}).get(self.by, self.jobs.key)
        if (key := name if name in self.keys or family is None else family) is None:
            if row[0] not in self.jobs.table.faulty_rows:
                column.fault(row, f"it has no {quoted(self.by)}, by which {self.layers[0].table.place} goes. Give one.")
            return None
        if key in self.keys or self.has_default:
            return self.keys.setdefault(key, len(self.keys))
        if key not in self.unlisted:
            self.unlisted.add(key)
            (column if self.by or family is None else self.jobs.family_column).fault(
                row, partial(self._not_listed, key)
            )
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
        is_map = isinstance(machine.get("state"), dict)
        holder: Record = machine["state"] if is_map else machine
        key = self.by or "family" if is_map else "state"
        if (state := holder.get(key)) is None or (self.by and not is_map):
            return None
        if state not in self.keys:
            family = self.ids.get(state, {}).get("family")
            state = str(self.spelling.get(state) or family or Lookup(self.keys).get(state) or state)
        if state not in self.keys and not self.has_default:
            self.plant.fault(name, "state", self._not_listed(state))
            return None
        holder[key] = state
        return self.keys.setdefault(state, len(self.keys))

    def table(self) -> Record:
        needed = self._needed()
        times = self._merged(self.timed, needed)
        costs = self._costs(times, needed.copy()) if self.priced else None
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
        by_job = self.layers[0].is_by_job and list(self.keys) == list(self.ids)
        keys = None if by_job else list(self.keys)
        return {"keys": keys, "times": times[:-1], "initial": times[-1] if has_initial else None, "costs": costs}

    def _merged(self, layers: list[tuple[int, Layer]], needed: NDArray[np.bool_]) -> Times:
        times: Times = np.full(needed.shape, np.nan)
        for rank in sorted({rank for rank, _ in layers}):
            peers = [self._layer_times(layer, needed) for each, layer in layers if each == rank]
            merged = np.fmax.reduce(peers)
            self._report(np.fmin.reduce(peers) < merged, "is given twice, with different times. Remove one.")
            times = np.where(np.isnan(times), merged, times)
        return times

    def _costs(self, times: Times, needed: NDArray[np.bool_]) -> Times:
        """What has no price, as it may not happen, is forbidden in `times` too."""
        costs, table = self._merged(self.priced, needed), self.priced[0][1].table
        times[np.isinf(costs)], needed[-1] = np.inf, False
        np.fill_diagonal(needed, False)
        if np.nan_to_num(costs[-1], posinf=0).any():
            self.context.fault(table.place, 'the start has no cost of its own. Give the machines a "State" instead.')
        missing = np.flatnonzero(needed & np.isnan(costs) & ~np.isinf(times))
        for _, pair in self._describe(missing[:1]) if table.role == "changeover_costs" else ():
            self.context.choose("missing costs", table.place, f"the cost {pair}{self._where()} is missing.")
        return np.where(np.isnan(costs[:-1]), 0, costs[:-1])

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
        states = {key for key, at in self.keys.items() if at in self.states.values()}
        for layer in (
            self.layers if (self.has_default or self.timed[1:] or self.layers[-1].only_forbids) and not self.by else ()
        ):
            for key, place in layer.keys.items():
                name = self.spelling[key]
                if name not in self.ids and name not in self.families and name not in states:
                    others = "Its changeovers, and those of any other such name, are not used."
                    self.context.note(f"{place}: no job or family is called {quoted(key)}. {others}", "stranger")
