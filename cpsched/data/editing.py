"""The fields of a problem after records were added, removed or changed. The new problem checks them."""

from collections.abc import Collection, Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeVar

from cpsched.data.document import Record
from cpsched.data.records import Job, Machine, Setups
from cpsched.data.routes import Routes
from cpsched.data.rules import Calendar, Fixed, Resource, Step
from cpsched.errors import InputError, quoted, suggestion

if TYPE_CHECKING:
    from cpsched.data.problem import Problem

Fields = dict[str, Any]
Owner = TypeVar("Owner", Job, Step)

_LISTS: dict[type[Record], str] = {
    Job: "jobs",
    Machine: "machines",
    Resource: "resources",
    Setups: "setups",
    Calendar: "calendars",
    Fixed: "fixed",
}
_BY_PLACE = ("processing", "setup", "release", "needs")  # maps whose keys are machines or resources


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
    if equipment := ids("machines", "resources"):
        _forget_equipment(problem, fields, equipment)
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
    fields["setups"] = [table if table.keys else table.model_copy(update=keys) for table in fields["setups"]]
    fields["fixed"] = [each for each in fields["fixed"] if each.job not in gone]


def _forget_equipment(problem: "Problem", fields: Fields, gone: set[str]) -> None:
    """What is fixed on a machine that goes stays fixed there, and so is refused."""
    routes = Routes(problem)
    for place, job in enumerate(fields["jobs"]):
        fields["jobs"][place] = left = _without(job, gone)
        if job.route and (route := tuple(_without(step, gone) for step in job.route)) != job.route:
            fields["jobs"][place] = left.model_copy(update={"route": route})
        elif left.processing is not job.processing and len(routes.tasks(left)) < len(routes.tasks(job)):
            raise InputError(f"job {quoted(job.id)} would have no machine at one of its stages. Change it first.")
    for name in ("setups", "calendars", "resources"):
        lists = ((each, each.on and tuple(one for one in each.on if one not in gone)) for each in fields[name])
        # A resource that is used nowhere else stays as it was, and so is refused.
        fields[name] = [
            each.model_copy(update={"on": on}) if on and on != each.on else each
            for each, on in lists
            if on != () or name == "resources"
        ]


def _without(owner: Owner, gone: set[str]) -> Owner:
    maps = ((name, entries) for name in _BY_PLACE if isinstance(entries := vars(owner).get(name), dict))
    news = {
        name: {key: value for key, value in entries.items() if key not in gone}
        for name, entries in maps
        if not gone.isdisjoint(entries)
    }
    return owner.model_copy(update=news) if news else owner
