"""The rules that tie one part of a problem to another."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, islice
from typing import TYPE_CHECKING

import numpy as np

from cpsched.data.document import fault_at
from cpsched.data.goals import COSTS
from cpsched.data.records import Job, Machine, Setups
from cpsched.data.rule_consistency import Found, Jobs, impossibility_faults, reference_faults, task_path, unknown
from cpsched.data.rules import Step
from cpsched.errors import Fault, FieldPath, InputError, quoted, suggestion
from cpsched.limits import MAX_ALL_SPANS, MAX_OPERATIONS, MAX_PREDECESSORS

if TYPE_CHECKING:
    from cpsched.data.problem import Problem

_MOST_FAULTS = 100


def find_faults(problem: "Problem", jobs: Jobs) -> list[Fault]:
    """Only `jobs` are checked in themselves."""
    # Faults in the names would repeat themselves in everything that refers to them, so they are reported alone.
    for checks in (
        (_name_faults(problem), _stage_faults(problem)),
        (
            _objective_faults(problem),
            _job_faults(problem, jobs),
            _permutation_faults(problem),
            _setup_faults(problem),
            reference_faults(problem, jobs),
        ),
        (impossibility_faults(problem, jobs),),
    ):
        found = islice(chain(*checks), _MOST_FAULTS)
        if faults := [fault_at(problem, each.path, each.text, *each.within) for each in found]:
            return [*{(fault, fault.path): fault for fault in faults}.values()]  # a job's steps may share one
    return []


def _repeated(names: Iterable[str]) -> list[tuple[str, int]]:
    """Each with its last place."""
    listed = [*names]
    places = dict(zip(listed, range(len(listed)), strict=True))
    if len(places) == len(listed):
        return []
    return [(name, places[name]) for name, count in Counter(listed).items() if count > 1]


def _places(problem: "Problem") -> dict[str, None]:
    return dict.fromkeys([*(problem.stages or ()), *(machine.id for machine in problem.machines)])


def _can_run(job: Job | Step, machine: Machine) -> bool:
    return not isinstance(job.processing, dict) or machine.id in job.processing or machine.stage in job.processing


def check_rule_sizes(document: Mapping[str, object]) -> None:
    """It only counts, so that too large a document is refused before any of it is validated."""
    for field, lists, limit, things in (
        ("jobs", ["after"], MAX_PREDECESSORS, "predecessors"),
        ("jobs", ["route"], MAX_OPERATIONS, "steps"),
        ("calendars", ["open", "extra", "closed", "overtime"], MAX_ALL_SPANS, "spans"),
    ):
        records = document.get(field)
        entries = (
            record.get(name) if isinstance(record, dict) else getattr(record, name, None)
            for record in (records if isinstance(records, list | tuple) else ())
            for name in lists
        )
        if (count := sum(len(each) for each in entries if each and isinstance(each, list | tuple))) > limit:
            raise InputError(f"{field}: {count:,} {things} are more than the limit of {limit:,}. Split the problem.")


def _name_faults(problem: "Problem") -> Iterator[Found]:
    for field in ("jobs", "machines", "resources"):
        for _, index in _repeated(each.id for each in getattr(problem, field)):
            yield Found((field, index, "id"), f"it is a duplicate. Give each {field[:-1]} its own id.")
    for name, index in _repeated(problem.stages or ()):
        yield Found(("stages",), f"{quoted(name)} is a duplicate. List each stage once.", (index,))
    stages, places = set(problem.stages or ()), _places(problem)
    for index, machine in enumerate(problem.machines):
        if machine.id in stages:
            yield Found(("machines", index, "id"), "a stage has the same name. Rename one of them.")
    for index, resource in enumerate(problem.resources):
        if resource.id in places:
            yield Found(("resources", index, "id"), "a machine or stage has the same name. Rename one of them.")


def _stage_faults(problem: "Problem") -> Iterator[Found]:
    stages = problem.stages or ()
    for index, machine in enumerate(problem.machines):
        if machine.stage is None and stages:
            yield Found(("machines", index, "stage"), f"it is missing. {suggestion('', stages)}")
        elif machine.stage is not None and machine.stage not in stages:
            cure = suggestion(machine.stage, stages) if stages else 'List the stages, in order, under "stages".'
            yield Found(("machines", index, "stage"), f"there is no stage {quoted(machine.stage)}. {cure}")
    staffed = {machine.stage for machine in problem.machines}
    for index, stage in enumerate(stages):
        if stage not in staffed:
            yield Found(("stages",), f"{quoted(stage)} has no machine. Add one, or remove the stage.", (index,))


def _objective_faults(problem: "Problem") -> Iterator[Found]:
    for goal in problem.stated_goals:
        if not (names := [name for name, weight in goal.items() if weight]):
            yield Found(("objective",), "no weight is above 0. Give at least one objective a weight.")
        elif problem.unpriced.issuperset(names) and (cures := [cure for name, cure in COSTS.items() if name in names]):
            fault = f"nothing in the problem prices {' or '.join(names)}, so all plans would tie"
            yield Found(("objective",), f"{fault}. Give {cures[0]}, or choose another goal.")


def _job_faults(problem: "Problem", jobs: Jobs) -> Iterator[Found]:
    places, machines = _places(problem), dict.fromkeys(machine.id for machine in problem.machines)
    for index, job in jobs:
        if job.processing is None and job.route is None:
            yield Found(("jobs", index), 'the field "processing" is missing. Add it, or a "route".', ("processing",))
        elif job.processing is not None and job.route is not None:
            yield Found(("jobs", index), 'it has both "processing" and "route". Keep one of them.', ("route",))
        if isinstance(job.release, dict):
            yield from unknown(("jobs", index, "release"), job.release, machines, "machine")
        owners: tuple[Job | Step, ...] = (job, *(job.route or ()))
        for number, owner in enumerate(owners):
            for field, entries in (("processing", owner.processing), ("setup", owner.setup)):
                if isinstance(entries, dict) and not (entries and entries.keys() <= places.keys()):
                    path = (*task_path(index, number), field)
                    if not entries and field == "processing":
                        yield Found(path, "no machine can run it. Give a time for a machine or stage.")
                    yield from unknown(path, entries, places, "machine or stage")


def _permutation_faults(problem: "Problem") -> Iterator[Found]:
    if not problem.permutation:
        return
    shared = [stage for stage, count in Counter(machine.stage for machine in problem.machines).items() if count > 1]
    for stage in shared:
        where = "the shop" if stage is None else f"stage {quoted(stage)}"
        fault = f"it needs one machine a stage, but {where} has more"
        yield Found(("permutation",), f'{fault}. Set "permutation" to false.')
    for index, job in enumerate(() if shared else problem.jobs):
        if job.route is not None:
            yield Found(("jobs", index, "route"), 'permutation does not allow one. Set "permutation" to false.')
        for machine in problem.machines:
            if not _can_run(job, machine):
                fault = f"it skips stage {quoted(machine.stage)}, which permutation does not allow"
                cure = 'Give a time there, or set "permutation" to false.'
                yield Found(("jobs", index, "processing"), f"{fault}. {cure}")


def _setup_faults(problem: "Problem") -> Iterator[Found]:
    places = _places(problem)
    covered_by: dict[str, int] = {}
    for index, table in enumerate(problem.setups):
        yield from unknown(("setups", index, "on"), table.on, places, "machine or stage")
        machines = {place: machine for place, machine in enumerate(problem.machines) if table.covers(machine)}
        for machine in machines.values():
            if (other := covered_by.setdefault(machine.id, index)) != index:
                fault = f"table {other + 1} covers machine {quoted(machine.id)} too. Keep it in one of them."
                yield Found(("setups", index, "on"), fault)
        yield from _key_faults(problem, table, index, machines)


def _key_faults(problem: "Problem", table: Setups, index: int, machines: dict[int, Machine]) -> Iterator[Found]:
    listed = [job.id for job in problem.jobs] if table.keys is None else table.keys
    keys, name = dict.fromkeys(listed), f"setup table number {index + 1}"
    path: FieldPath = ("setups", index)
    wanted = f"there are {len(listed)} {'jobs, and no keys' if table.keys is None else 'keys'}. Give one for each."
    for key, place in _repeated(listed):
        yield Found((*path, "keys"), f"{quoted(key)} is a duplicate. List each key once.", (place,))
    if len(table.times) != len(listed):
        yield Found((*path, "times"), f"it has {len(table.times)} rows, but {wanted}")
    if table.initial is not None and len(table.initial) != len(listed):
        yield Found((*path, "initial"), f"it has {len(table.initial)} times, but {wanted}")
    if table.costs is not None and len(table.costs) != len(listed):
        yield Found((*path, "costs"), f"it has {len(table.costs)} rows, but {wanted}")
    elif table.costs is not None and table.costs.shape == table.times.shape:
        for row, column in np.argwhere(np.isinf(table.costs) & np.isfinite(table.times))[:1].tolist():
            fault = f'row {row + 1}, column {column + 1} is null. Give a cost, or forbid the changeover in "times" too.'
            yield Found((*path, "costs"), fault)
    for place, machine in machines.items():
        if machine.state is not None and machine.state not in keys:
            fault = f"{quoted(machine.state)} is not a key of {name}. {suggestion(machine.state, keys)}"
            yield Found(("machines", place, "state"), fault)
    for place, job in enumerate(problem.jobs):
        if job.id in keys or (job.route is None and job.family in keys):
            continue
        for number, step in enumerate(job.route or [None], 1):
            family = (step and step.family) or job.family
            if family not in keys and any(_can_run(step or job, machine) for machine in machines.values()):
                if family is None:
                    fault = f"it has none, and its id is not a key of {name}. Give it a family, or add it to the table."
                else:
                    fault = f"{quoted(family)} is not a key of {name}. {suggestion(family, keys)} Or add it there."
                yield Found((*task_path(place, number if step else 0), "family"), fault)
