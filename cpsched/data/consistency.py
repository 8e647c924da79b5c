"""The rules that tie one part of a problem to another."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, islice
from typing import TYPE_CHECKING

from cpsched.data.routes import Task
from cpsched.data.rule_consistency import impossibility_faults, reference_faults, task_place
from cpsched.data.rules import Step
from cpsched.errors import InputError, quoted, suggestion
from cpsched.limits import MAX_ALL_SPANS, MAX_OPERATIONS, MAX_PREDECESSORS

if TYPE_CHECKING:
    from cpsched.data.problem import Job, Machine, Problem, SetupTable

_MOST_FAULTS = 100


def find_faults(problem: "Problem") -> list[str]:
    # Faults in the names would repeat themselves in everything that refers to them, so they are reported alone.
    faults = list(islice(chain(_name_faults(problem), _stage_faults(problem)), _MOST_FAULTS))
    rest = chain(_objective_faults(problem), _job_faults(problem), _permutation_faults(problem), _setup_faults(problem))
    faults = faults or list(islice(chain(rest, reference_faults(problem)), _MOST_FAULTS))
    return faults or list(islice(impossibility_faults(problem), _MOST_FAULTS))


def _repeated(names: Iterable[str]) -> list[str]:
    return [name for name, count in Counter(names).items() if count > 1]


def _places(problem: "Problem") -> dict[str, None]:
    return dict.fromkeys([*(problem.stages or ()), *(machine.id for machine in problem.machines)])


def _can_run(job: "Job | Step", machine: "Machine") -> bool:
    return not isinstance(job.processing, dict) or machine.id in job.processing or machine.stage in job.processing


def check_rule_sizes(document: Mapping[str, object]) -> None:
    """It only counts, so that too large a document is refused before any of it is validated."""
    for field, lists, limit, things in (
        ("jobs", ["after"], MAX_PREDECESSORS, "predecessors"),
        ("jobs", ["route"], MAX_OPERATIONS, "steps"),
        ("calendars", ["open", "extra", "closed"], MAX_ALL_SPANS, "spans"),
    ):
        records = document.get(field)
        entries = (
            record.get(name) if isinstance(record, dict) else getattr(record, name, None)
            for record in (records if isinstance(records, list | tuple) else ())
            for name in lists
        )
        if (count := sum(len(each) for each in entries if each and isinstance(each, list | tuple))) > limit:
            raise InputError(f"{field}: {count:,} {things} are more than the limit of {limit:,}. Split the problem.")


def _name_faults(problem: "Problem") -> Iterator[str]:
    machine_ids = [machine.id for machine in problem.machines]
    resource_ids = [resource.id for resource in problem.resources]
    for noun, names in (
        ("job", [job.id for job in problem.jobs]),
        ("machine", machine_ids),
        ("resource", resource_ids),
    ):
        for name in _repeated(names):
            yield f"{noun} {quoted(name)}, id: it is a duplicate. Give each {noun} its own id."
    for name in _repeated(problem.stages or ()):
        yield f"stages: {quoted(name)} is a duplicate. List each stage once."
    for name in sorted(set(machine_ids).intersection(problem.stages or ())):
        yield f"machine {quoted(name)}, id: a stage has the same name. Rename one of them."
    for name in sorted(set(resource_ids).intersection(_places(problem))):
        yield f"resource {quoted(name)}, id: a machine or stage has the same name. Rename one of them."


def _stage_faults(problem: "Problem") -> Iterator[str]:
    stages = problem.stages or ()
    for machine in problem.machines:
        place = f"machine {quoted(machine.id)}, stage"
        if machine.stage is None and stages:
            yield f"{place}: it is missing. {suggestion('', stages)}"
        elif machine.stage is not None and machine.stage not in stages:
            cure = suggestion(machine.stage, stages) if stages else 'List the stages, in order, under "stages".'
            yield f"{place}: there is no stage {quoted(machine.stage)}. {cure}"
    staffed = {machine.stage for machine in problem.machines}
    for stage in stages:
        if stage not in staffed:
            yield f"stages: {quoted(stage)} has no machine. Add one, or remove the stage."


def _objective_faults(problem: "Problem") -> Iterator[str]:
    if not all(any(goal.values()) for goal in problem.goals):
        yield "objective: no weight is above 0. Give at least one objective a weight."


def _job_faults(problem: "Problem") -> Iterator[str]:
    places, machines = _places(problem), dict.fromkeys(machine.id for machine in problem.machines)
    for job in problem.jobs:
        if job.processing is None and job.route is None:
            yield f'job {quoted(job.id)}: the field "processing" is missing. Add it, or a "route".'
        elif job.processing is not None and job.route is not None:
            yield f'job {quoted(job.id)}: it has both "processing" and "route". Keep one of them.'
        fields = [
            ("processing", job.processing, places, "machine or stage"),
            ("release", job.release, machines, "machine"),
            ("setup", job.setup, places, "machine or stage"),
        ]
        for number, step in enumerate(job.route or (), 1):
            fields.append((f"step {number}, processing", step.processing, places, "machine or stage"))
            fields.append((f"step {number}, setup", step.setup, places, "machine or stage"))
        for field, entries, known, noun in fields:
            if entries == {} and field.endswith("processing"):
                yield f"job {quoted(job.id)}, {field}: no machine can run it. Give a time for a machine or stage."
            if isinstance(entries, dict) and not entries.keys() <= known.keys():
                for name in (name for name in entries if name not in known):
                    yield f"job {quoted(job.id)}, {field}: there is no {noun} {quoted(name)}. {suggestion(name, known)}"


def _permutation_faults(problem: "Problem") -> Iterator[str]:
    if not problem.permutation:
        return
    shared = [stage for stage, count in Counter(machine.stage for machine in problem.machines).items() if count > 1]
    for stage in shared:
        where = "the shop" if stage is None else f"stage {quoted(stage)}"
        yield f'permutation: it needs one machine a stage, but {where} has more. Set "permutation" to false.'
    for job in () if shared else problem.jobs:
        if job.route is not None:
            yield f'job {quoted(job.id)}, route: permutation does not allow one. Set "permutation" to false.'
        for machine in problem.machines:
            if not _can_run(job, machine):
                fault = f"it skips stage {quoted(machine.stage)}, which permutation does not allow"
                yield f'job {quoted(job.id)}, processing: {fault}. Give a time there, or set "permutation" to false.'


def _setup_faults(problem: "Problem") -> Iterator[str]:
    places = _places(problem)
    covered_by: dict[str, int] = {}
    for number, table in enumerate(problem.setups, 1):
        place = f"setup table number {number}"
        for name in table.on or ():
            if name not in places:
                yield f"{place}, on: there is no machine or stage {quoted(name)}. {suggestion(name, places)}"
        machines = [machine for machine in problem.machines if table.covers(machine)]
        for machine in machines:
            if (other := covered_by.setdefault(machine.id, number)) != number:
                yield f"{place}, on: table {other} covers machine {quoted(machine.id)} too. Keep it in one of them."
        yield from _key_faults(problem, table, place, machines)


def _key_faults(problem: "Problem", table: "SetupTable", place: str, machines: list["Machine"]) -> Iterator[str]:
    listed = [job.id for job in problem.jobs] if table.keys is None else table.keys
    keys = dict.fromkeys(listed)
    wanted = f"there are {len(listed)} {'jobs, and no keys' if table.keys is None else 'keys'}. Give one for each."
    for key in _repeated(listed):
        yield f"{place}, keys: {quoted(key)} is a duplicate. List each key once."
    if len(table.times) != len(listed):
        yield f"{place}, times: it has {len(table.times)} rows, but {wanted}"
    if table.initial is not None and len(table.initial) != len(listed):
        yield f"{place}, initial: it has {len(table.initial)} times, but {wanted}"
    for machine in machines:
        if machine.state is not None and machine.state not in keys:
            fault = f"{quoted(machine.state)} is not a key of {place}"
            yield f"machine {quoted(machine.id)}, state: {fault}. {suggestion(machine.state, keys)}"
    for job in problem.jobs:
        if job.id in keys or (job.route is None and job.family in keys):
            continue
        for number, step in enumerate(job.route or [None], 1):
            task = Task(job, number, None, step)
            if task.family not in keys and any(_can_run(step or job, machine) for machine in machines):
                if (family := task.family) is None:
                    fault = (
                        f"it has none, and its id is not a key of {place}. Give it a family, or add it to the table."
                    )
                else:
                    fault = f"{quoted(family)} is not a key of {place}. {suggestion(family, keys)} Or add it there."
                yield f"{task_place(task)}, family: {fault}"
