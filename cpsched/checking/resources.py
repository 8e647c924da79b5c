"""Checks that crews and tools suffice, and finds times for the setups whose start a schedule leaves open."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator
from itertools import accumulate
from typing import NamedTuple

from cpsched.checking.findings import Findings
from cpsched.checking.open_hours import Conditions
from cpsched.data.rules import Resource
from cpsched.errors import quoted

_PLACINGS_TRIED, _PLACINGS_A_SETUP = 100_000, 100
_HOLDERS_NAMED = 3


class Use(NamedTuple):
    """An operation that takes resources."""

    row: int
    job: str
    machine: str
    conditions: Conditions
    ready: float
    setup_start: float
    setup: float
    start: float
    end: float
    floating: bool  # its setup may begin at any time from `ready` to `setup_start`

    def without_setup(self) -> "Use":
        return self._replace(setup=0, setup_start=self.start, floating=False)


class Hold(NamedTuple):
    begin: float
    end: float  # less the tolerance
    resource: Resource
    units: int
    use: Use


def check_resources(findings: Findings, uses: list[Use], excused: Container[int]) -> dict[int, float]:
    """Returns the starts of the floating setups that had to come earlier than just in time, by row."""
    overloads = _overloads(hold for use in uses for hold in holds(findings, use, use.setup_start))
    moved: dict[int, float] = {}
    if overloads and any(use.floating for use in uses):
        moved = _SetupSearch(findings, uses).resolve(sorted(hold.begin for hold, _ in overloads))
        overloads = _overloads(
            hold for use in uses for hold in holds(findings, use, moved.get(use.row, use.setup_start))
        )
    for hold, others in (each for each in overloads if each[0].use.row not in excused):
        names = ", ".join(quoted(other.use.job) for other in others[:_HOLDERS_NAMED])
        taken = f"{sum(other.units for other in others)} of its {hold.resource.capacity}"
        fault = f"it takes {hold.units} of {quoted(hold.resource.id)} at {findings.when(hold.begin)}"
        if others:
            fault += f", when {taken} are held by {names}{', ...' if others[_HOLDERS_NAMED:] else ''}."
        else:
            fault += f", whose capacity is {hold.resource.capacity}."
        if hold.resource.during != "processing" and any(each.use.floating for each in (hold, *others)):
            fault += " No other times for the setups were found; if there are some, state setup_start."
        findings.flag("resource", hold.use.job, hold.use.machine, fault)
    return moved


def holds(findings: Findings, use: Use, setup_start: float) -> Iterator[Hold]:
    for resource, units in use.conditions.demands:
        begin, end = (use.start if resource.during == "processing" else setup_start), use.end
        if resource.during == "setup":
            hours = use.conditions.setup_hours
            end = hours.finish(begin, use.setup, findings.tolerance(begin + use.setup)) if hours else begin + use.setup
        if (end := end - findings.tolerance(end)) > begin:
            yield Hold(begin, end, resource, units, use)


def _overloads(all_holds: Iterable[Hold]) -> list[tuple[Hold, list[Hold]]]:
    """Each hold for which too few units are left, with those that have them."""
    overloads = []
    running: dict[str, list[Hold]] = defaultdict(list)
    for hold in sorted(all_holds, key=lambda hold: hold.begin):
        others = running[hold.resource.id] = [each for each in running[hold.resource.id] if each.end > hold.begin]
        if hold.units + sum([each.units for each in others]) > hold.resource.capacity:
            overloads.append((hold, [*others]))
        else:
            others.append(hold)
    return overloads


class _Load:
    """The units of one resource that are held, as a step function of time."""

    def __init__(self, fixed: list[Hold]) -> None:
        changes: dict[float, int] = defaultdict(int, {-float("inf"): 0})
        for hold in fixed:
            changes[hold.begin] += hold.units
            changes[hold.end] -= hold.units
        self._times = sorted(changes)
        self._held = [*accumulate(changes[time] for time in self._times)]

    def add(self, hold: Hold, sign: int) -> None:
        for place in range(self._split(hold.begin), self._split(hold.end)):
            self._held[place] += sign * hold.units

    def _split(self, time: float) -> int:
        place = bisect_right(self._times, time)
        if self._times[place - 1] == time:
            return place - 1
        self._times.insert(place, time)
        self._held.insert(place, self._held[place - 1])
        return place

    def obstacle(self, hold: Hold) -> float | None:
        """The end of the last stretch within the hold at which too few units are left."""
        return self.last_above(hold.resource.capacity - hold.units, hold.begin, hold.end)

    def last_above(self, room: int, begin: float, end: float) -> float | None:
        for place in reversed(range(bisect_right(self._times, begin) - 1, bisect_left(self._times, end))):
            if self._held[place] > room:
                return self._times[place + 1] if place + 1 < len(self._times) else float("inf")
        return None


class Shortages:
    """When a plan leaves too few units for an operation to have started sooner."""

    def __init__(self, findings: Findings, uses: list[Use]) -> None:
        self._findings, self._uses = findings, {use.row: use for use in uses}
        by_resource: dict[str, list[Hold]] = defaultdict(list)
        for use in uses:
            for hold in holds(findings, use, use.setup_start):
                by_resource[hold.resource.id].append(hold)
        self._loads = {name: _Load(each) for name, each in by_resource.items()}

    def last(self, row: int, activity: str, begin: float, end: float) -> tuple[str | None, float]:
        """The resource that others kept from the activity until latest in this span, and that moment; else `begin`."""
        found: tuple[str | None, float] = (None, begin)
        use = self._uses.get(row)
        for hold in holds(self._findings, use, use.setup_start) if use else ():
            if hold.resource.during in ("both", activity) and not self._findings.precedes(hold.begin, end):
                freed = self._loads[hold.resource.id].last_above(hold.resource.capacity - hold.units, begin, end)
                if freed is not None and (freed := min(end, freed + self._findings.tolerance(freed))) > found[1]:
                    found = (hold.resource.id, freed)
        return found


class _SetupSearch:
    """Tries the orders of the floating setups, the most urgent first, and begins each as early as it can.

    That misses no reading: take a valid one in the order of its starts, and moving each setup earlier in turn takes
    nothing from those that follow.
    """

    def __init__(self, findings: Findings, uses: list[Use]) -> None:
        self._findings = findings
        self._floating: list[Use] = []
        fixed: dict[str, list[Hold]] = {resource.id: [] for resource in findings.problem.resources}
        for use in uses:
            if use.floating and use.conditions.setup_takes_resources and findings.precedes(use.ready, use.setup_start):
                self._floating.append(use)
                use = use.without_setup()  # what it holds in any reading
            for hold in holds(findings, use, use.setup_start):
                fixed[hold.resource.id].append(hold)
        self._loads = {name: _Load(each) for name, each in fixed.items()}
        self._placings_left = _PLACINGS_TRIED + _PLACINGS_A_SETUP * len(self._floating)

    def resolve(self, overloaded_at: list[float]) -> dict[int, float]:
        groups: list[list[Use]] = []  # whose windows overlap
        until = -float("inf")
        for use in sorted(self._floating, key=lambda use: use.ready):
            if use.ready >= until:
                groups.append([])
            groups[-1].append(use)
            until = max(until, use.start)
        moved: dict[int, float] = {}
        for group in groups:
            if bisect_left(overloaded_at, group[0].ready) < bisect_right(
                overloaded_at, max(use.start for use in group)
            ):
                moved |= self._search(group)
        return moved

    def _search(self, group: list[Use]) -> dict[int, float]:
        queues: dict[str, list[Use]] = defaultdict(list)
        for use in reversed(group):
            queues[use.machine].append(use)
        placed: list[tuple[Use, float]] = []
        stack = [self._choices(queues)]
        while len(placed) < len(group):
            if stack[-1] and self._placings_left > 0:
                placed.append(stack[-1].pop())
                self._hold(*placed[-1], sign=1)
                queues[placed[-1][0].machine].pop()
                stack.append(self._choices(queues))
            elif placed:
                self._hold(*placed[-1], sign=-1)
                use, _ = placed.pop()
                queues[use.machine].append(use)
                stack.pop()
            else:
                break
        return {use.row: begin for use, begin in placed}

    def _choices(self, queues: dict[str, list[Use]]) -> list[tuple[Use, float]]:
        """The setups that can come next, the most urgent last; none if one of them no longer fits."""
        heads = sorted((queue[-1] for queue in queues.values() if queue), key=lambda use: use.setup_start)
        choices = []
        for use in heads:
            if use.ready <= heads[0].setup_start:
                if (begin := self._earliest(use)) is None:
                    return []
                choices.append((use, begin))
        # A setup that cannot begin before another is over gains nothing by going first.
        over = min(
            (max([begin, *(hold.end for hold in self._setup_holds(use, begin))]) for use, begin in choices), default=0
        )
        return [
            (use, begin)
            for use, begin in reversed(choices)
            if begin <= min(over, heads[0].setup_start + self._findings.tolerance(over))
        ]

    def _earliest(self, use: Use) -> float | None:
        begin, hours = use.ready, use.conditions.setup_hours
        while not self._findings.precedes(use.setup_start, begin := hours.begin(begin) if hours else begin):
            self._placings_left -= 1
            obstacles = (self._loads[hold.resource.id].obstacle(hold) for hold in self._setup_holds(use, begin))
            if (later := max((each for each in obstacles if each is not None), default=None)) is None:
                return begin
            if later > use.start:
                break
            begin = later + self._findings.tolerance(later)
        return None

    def _setup_holds(self, use: Use, begin: float) -> Iterator[Hold]:
        return holds(self._findings, use._replace(end=use.start), begin)

    def _hold(self, use: Use, begin: float, sign: int) -> None:
        for hold in self._setup_holds(use, begin):
            self._loads[hold.resource.id].add(hold, sign)
