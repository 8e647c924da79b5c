"""The rules that tie one part of a problem to another."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, islice
from typing import TYPE_CHECKING

from cpsched.data.document import fault_at
from cpsched.data.goals import COSTS
from cpsched.data.process_consistency import process_faults, size_and_stage_faults
from cpsched.data.records import Job
from cpsched.data.rule_consistency import Found, Jobs, impossibility_faults, reference_faults, task_path, unknown
from cpsched.data.rules import Step
from cpsched.data.setup_consistency import can_run, setup_faults
from cpsched.errors import Fault, FieldPath, InputError, quoted, suggestion
from cpsched.limits import MAX_ALL_SPANS, MAX_DELIVERIES, MAX_OPERATIONS, MAX_PREDECESSORS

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
            setup_faults(problem, _places(problem)),
            process_faults(problem, jobs),
            reference_faults(problem, jobs),
        ),
        (size_and_stage_faults(problem, jobs),),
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


def check_rule_sizes(document: Mapping[str, object]) -> None:
    """It only counts, so that too large a document is refused before any of it is validated."""
    for field, lists, limit, things in (
        ("jobs", ["after"], MAX_PREDECESSORS, "predecessors"),
        ("jobs", ["route"], MAX_OPERATIONS, "steps"),
        ("calendars", ["open", "extra", "closed", "overtime"], MAX_ALL_SPANS, "spans"),
        ("materials", ["deliveries"], MAX_DELIVERIES, "deliveries"),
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
    for field in ("jobs", "machines", "resources", "materials"):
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
        if isinstance(job.release, dict):
            yield from unknown(("jobs", index, "release"), job.release, machines, "machine")
        owners: tuple[Job | Step, ...] = (job, *(job.route or ()))
        for number, owner in enumerate(owners):
            if (owner.processing is None) != (owner is job and job.route is not None) or owner.modes:
                yield from _work_faults(owner, task_path(index, number), places)
            for field, entries in (("processing", owner.processing), ("setup", owner.setup)):
                if isinstance(entries, dict) and not (entries and entries.keys() <= places.keys()):
                    yield from _place_faults((*task_path(index, number), field), entries, places)


def _work_faults(owner: Job | Step, path: FieldPath, places: dict[str, None]) -> Iterator[Found]:
    given = [field for field in ("processing", "modes", "route") if getattr(owner, field, None) is not None]
    if not given:
        other = 'a "route"' if isinstance(owner, Job) else '"modes"'
        yield Found(path, f'the field "processing" is missing. Add it, or {other}.', ("processing",))
    elif given[1:]:
        yield Found(path, f'it has both "{given[0]}" and "{given[1]}". Keep one of them.', (given[1],))
    for number, mode in enumerate(owner.modes or ()):
        if isinstance(mode.processing, dict):
            yield from _place_faults((*path, "modes", number, "processing"), mode.processing, places)


def _place_faults(path: FieldPath, entries: dict[str, float], places: dict[str, None]) -> Iterator[Found]:
    if not entries and path[-1] == "processing":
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
            if not can_run(job, None, machine):
                fault = f"it skips stage {quoted(machine.stage)}, which permutation does not allow"
                cure = 'Give a time there, or set "permutation" to false.'
                yield Found(("jobs", index, "processing"), f"{fault}. {cure}")
