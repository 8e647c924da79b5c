"""The fields of a problem after records were added, removed or changed. The new problem checks them."""

from collections.abc import Collection, Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeVar

from cpsched.data.changeovers import FAMILY
from cpsched.data.document import Record
from cpsched.data.records import Job, Machine, Setups
from cpsched.data.routes import Routes
from cpsched.data.rules import Calendar, Fixed, Material, Mode, Resource, Step
from cpsched.errors import InputError, quoted, suggestion

if TYPE_CHECKING:
    from cpsched.data.problem import Problem

Fields = dict[str, Any]
Owner = TypeVar("Owner", Job, Step, Mode)

_LISTS: dict[type[Record], str] = {
    Job: "jobs",
    Machine: "machines",
    Resource: "resources",
    Material: "materials",
    Setups: "setups",
    Calendar: "calendars",
    Fixed: "fixed",
}
# The maps of a job, a step or a mode, and the lists whose ids are their keys.
_BY_PLACE = dict.fromkeys(("processing", "setup", "release"), "machines") | {"needs": "resources"}
_BY_PLACE |= dict.fromkeys(("consumes", "produces"), "materials")


class Sound(frozenset[int]):
    """The `id()` of each job that is known to be right in itself. A change to a long book checks only the others."""


def still_sound(problem: "Problem", fields: Mapping[str, Any]) -> Sound:
    """All its jobs, unless something changes by which they were judged. Links and setup keys are always checked."""

    def is_same(name: str) -> bool:
        old, new = getattr(problem, name), fields[name]
        if not (name in _LISTS.values() and isinstance(new, list)):
            return False
        return {*map(id, new)} <= {*map(id, old)} and (name == "fixed" or len(new) == len(old))

    judged_by = fields.keys() - {"jobs", "setups", "objective", "name"}
    return Sound(map(id, problem.jobs) if all(map(is_same, judged_by)) else ())


def added(problem: "Problem", records: Iterable[object]) -> Fields:
    fields: dict[str, list[object]] = {}
    for record in records:
        if (name := _list_of(record)) not in fields:
            fields[name] = [*getattr(problem, name)]
        fields[name].append(record)
    return fields


def changed(problem: "Problem", record: object, news: Mapping[str, Any]) -> Fields:
    if record is None:
        fixed = {"start": problem.start, "time_zone": problem.start, "time_unit": problem.known_unit}
        if name := next((name for name in news if fixed.get(name)), None):
            raise InputError(f"{name}: changing it would move all the problem's dates. Make a new Problem instead.")
        return dict(news)
    [(name, place)] = _find(problem, [record])
    records = [*getattr(problem, name)]
    records[place] = {field: getattr(records[place], field) for field in records[place].model_fields_set} | dict(news)
    return {name: records}


def removed(problem: "Problem", records: Iterable[object]) -> Fields:
    places = set(_find(problem, records))
    fields: Fields = {
        name: [each for place, each in enumerate(getattr(problem, name)) if (name, place) not in places]
        for name in _LISTS.values()
    }

    def ids(*lists: str) -> set[str]:
        return {getattr(problem, name)[place].id for name, place in places if name in lists}

    if jobs := ids("jobs"):
        _forget_jobs(problem, fields, jobs)
    if any((gone := {field: ids(name) for field, name in _BY_PLACE.items()}).values()):
        _forget_entries(problem, fields, gone)
        _forget_equipment(fields, ids("machines", "resources"))
    if any(name == "setups" for name, _ in places):
        _forget_states(fields)
    return fields


def _list_of(record: object) -> str:
    if name := next((name for kind, name in _LISTS.items() if isinstance(record, kind)), None):
        return name
    kinds = ", ".join(kind.__name__ for kind in _LISTS)
    raise InputError(f"{quoted(record)} is not a part of a problem. Give one of {kinds}; for a list, put * before it.")


def _find(problem: "Problem", records: Iterable[object]) -> Iterable[tuple[str, int]]:
    """Each one's list, and its place there. A record that has an id is found by that."""
    named = {
        name: {each.id: place for place, each in enumerate(getattr(problem, name))}
        for kind, name in _LISTS.items()
        if "id" in kind.model_fields
    }
    for record in records:
        lists = [*named] if isinstance(record, str | int) else [_list_of(record)]
        if lists[0] not in named:
            yield lists[0], _place_of(problem, lists[0], record)
            continue
        wanted = str(getattr(record, "id", record))
        found = [(name, named[name][wanted]) for name in lists if wanted in named[name]]
        if not found:
            near = suggestion(wanted, (each for name in lists for each in named[name]))
            raise InputError(f"{quoted(wanted)} is not among the problem's {', '.join(lists)}. {near}")
        if found[1:]:
            fault = f"{quoted(wanted)} is among both the {found[0][0]} and the {found[1][0]}"
            raise InputError(f"{fault}. Give the record itself, such as problem.{found[0][0]}[{found[0][1]}].")
        yield found[0]


def _place_of(problem: "Problem", name: str, record: object) -> int:
    try:
        return int(getattr(problem, name).index(record))
    except ValueError:
        raise InputError(f"{name}: the problem has no such entry. Give one of problem.{name}.") from None


def _forget_jobs(problem: "Problem", fields: Fields, gone: Collection[str]) -> None:
    """Setup tables keep their rows, as a machine may still be set up for such a job."""
    for place, job in enumerate(fields["jobs"]):
        after = job.after and tuple(each for each in job.after if getattr(each, "job", each) not in gone)
        if len(after) < len(job.after):
            fields["jobs"][place] = job.model_copy(update={"after": after})
    keys = {"keys": tuple(job.id for job in problem.jobs)}
    fields["setups"] = [
        table if table.keys or table.change is not None else table.model_copy(update=keys) for table in fields["setups"]
    ]
    fields["fixed"] = [each for each in fields["fixed"] if each.job not in gone]


def _forget_states(fields: Fields) -> None:
    known = {table.by or FAMILY for table in fields["setups"]}
    for place, machine in enumerate(fields["machines"]):
        if isinstance(machine.state, dict):
            state = {name: key for name, key in machine.state.items() if name in known}
            fields["machines"][place] = machine.model_copy(update={"state": state or None})


def _forget_entries(problem: "Problem", fields: Fields, gone: Mapping[str, set[str]]) -> None:
    """What is fixed on a machine that goes stays fixed there, and so is refused."""
    routes = Routes(problem)
    for place, job in enumerate(fields["jobs"]):
        fields["jobs"][place] = left = _without(job, gone)
        if job.route and (route := tuple(_without(step, gone) for step in job.route)) != job.route:
            fields["jobs"][place] = left.model_copy(update={"route": route})
        elif left is not job and len(routes.tasks(left)) < len(routes.tasks(job)):
            raise InputError(f"job {quoted(job.id)} would have no machine at one of its stages. Change it first.")


def _forget_equipment(fields: Fields, gone: set[str]) -> None:
    for name in ("setups", "calendars", "resources"):
        lists = ((each, each.on and tuple(one for one in each.on if one not in gone)) for each in fields[name])
        # A resource that is used nowhere else stays as it was, and so is refused.
        fields[name] = [
            each.model_copy(update={"on": on}) if on and on != each.on else each
            for each, on in lists
            if on != () or name == "resources"
        ]


def _without(owner: Owner, gone: Mapping[str, set[str]]) -> Owner:
    """A mode that needs what is gone goes with it, unless all do."""
    maps = ((name, entries) for name in _BY_PLACE if isinstance(entries := vars(owner).get(name), dict))
    news: Fields = {
        name: {key: value for key, value in entries.items() if key not in gone[name]}
        for name, entries in maps
        if not gone[name].isdisjoint(entries)
    }
    if modes := vars(owner).get("modes"):
        left = [(mode, _without(mode, gone)) for mode in modes]
        runs = [pair for pair in left if pair[1].processing != {}] or left
        if (
            kept := tuple(new for old, new in runs if new.needs == old.needs) or tuple(new for _, new in runs)
        ) != modes:
            news["modes"] = kept
    return owner.model_copy(update=news) if news else owner
