"""How busy machines, crews and tools are. Closed time counts neither as work nor as capacity."""

from collections import Counter
from statistics import fmean
from typing import NamedTuple

from cpsched.data.rules import Resource
from cpsched.views.closures import Closure
from cpsched.views.plan import PlanView, Run
from cpsched.views.wording import number


class Utilisation(NamedTuple):
    processing: float
    changeovers: float
    open_time: float
    """From when it is available to the end of the plan."""
    share: float | None
    """None if it is never open, or takes any number of jobs at once."""
    blocked: float = 0
    """The open time in which finished work holds it."""
    fill: float | None = None
    """The mean share of its capacity that its loads take."""


class Hold(NamedTuple):
    """Units of a crew or tool that an operation holds, through any pauses."""

    run: Run
    units: int
    start: float
    end: float


class Load(NamedTuple):
    resource: Resource
    closure: Closure
    holds: list[Hold]
    """By start."""
    levels: list[tuple[float, int]]
    """Each moment at which the units held change, with their new number."""
    utilisation: Utilisation
    """Its times are multiplied by units."""

    @property
    def peak(self) -> int:
        return max((units for _, units in self.levels), default=0)


def is_person(resource: Resource) -> bool:
    """People are told by their skills; but equal tools that are mounted may share one too."""
    return bool(resource.skills) and resource.mount is None and resource.capacity == 1


def fill_of(view: PlanView, run: Run) -> float | None:
    """The share of its machine's capacity that the run's load takes."""
    capacity = view.machines[run.op.machine].capacity
    return view.load_sizes[run.op.machine, run.op.load] / capacity if capacity and run.op.load else None


def fill_in_words(view: PlanView, run: Run) -> str:
    """Such as "80% full (8 of 10)"."""
    if (fill := fill_of(view, run)) is None:
        return ""
    capacity = view.machines[run.op.machine].capacity or 0
    return f"{fill:.0%} full ({number(fill * capacity)} of {number(capacity)})"


def machine_utilisation(view: PlanView) -> dict[str, Utilisation]:
    """A load counts once."""
    found = {}
    for name, listed in view.run_lists.items():
        machine = view.machines[name]
        closure = view.closures.of(machine)
        groups = [[run] for run in listed if not run.op.load]
        groups += (view.loads[name, load] for load in dict.fromkeys(run.op.load for run in listed) if load)
        runs = [group[0] for group in groups]
        processing = sum(run.closure.open_between(run.op.start, run.op.end) for run in runs)
        # A changeover that may run at night takes nothing from the day.
        by_day = sum(min(run.op.setup, closure.open_between(run.setup_start, run.setup_end)) for run in runs)
        open_time = closure.open_between(machine.available, view.end)
        changeovers = sum(run.op.setup for run in runs)
        share = None if machine.unlimited else _share(processing + by_day, open_time)
        blocked = _blocked(groups, closure) if machine.blocks_until else 0
        fill = fmean(fill_of(view, run) or 0 for run in runs) if machine.capacity and runs else None
        found[name] = Utilisation(processing, changeovers, open_time, share, blocked, fill)
    return found


def _blocked(groups: list[list[Run]], closure: Closure) -> float:
    return sum(closure.open_between(group[0].op.end, max(run.leave for run in group)) for group in groups)


def resource_loads(view: PlanView) -> list[Load]:
    resources = view.problem.resources if view.problem else ()
    holds: dict[str, list[Hold]] = {resource.id: [] for resource in resources}
    for run in view.runs if resources else ():
        for resource, units in run.demands:
            start = run.op.start if resource.during == "processing" else run.setup_start
            end = run.setup_end if resource.during == "setup" else run.op.end
            if end > start:
                holds[resource.id].append(Hold(run, units, start, end))
    return [_load(view, resource, sorted(holds[resource.id], key=lambda hold: hold.start)) for resource in resources]


def _load(view: PlanView, resource: Resource, holds: list[Hold]) -> Load:
    closure = view.closures.of_resource(resource, {hold.run.op.machine for hold in holds})
    changes: Counter[float] = Counter()
    processing = changeovers = 0.0
    for run, units, start, end in holds:
        # A changeover's end is a sum in floating point, and must still meet the start of the next.
        changes[float(f"{start:.12g}")] += units
        changes[float(f"{end:.12g}")] -= units
        if resource.during != "setup":
            processing += units * run.closure.open_between(run.op.start, run.op.end)
        if resource.during != "processing":
            changeovers += units * run.op.setup
    levels, held = [], 0
    for time in sorted(filter(changes.__getitem__, changes)):
        held += changes[time]
        levels.append((time, held))
    open_time = resource.capacity * closure.open_between(0, view.end)
    utilisation = Utilisation(processing, changeovers, open_time, _share(processing + changeovers, open_time))
    return Load(resource, closure, holds, levels, utilisation)


def _share(busy: float, open_time: float) -> float | None:
    return min(1.0, busy / open_time) if open_time else None
