"""What `cpsched inspect` prints."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from textwrap import indent

from cpsched.cli.terminal import counted, table, visible
from cpsched.data.problem import Job, Machine, Problem
from cpsched.data.rules import Calendar, Step
from cpsched.sheets import SheetAccount
from cpsched.views.capacity import horizon_of, loads_of
from cpsched.views.loads import is_person
from cpsched.views.wording import Wording, number, shown, some

_COLUMNS_SHOWN, _MACHINES_SHOWN = 60, 40


def _section(title: str, headers: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return f"{title}\n{indent(table(headers, rows), '  ')}"


def describe_sheets(sheets: list[SheetAccount], unused: list[str]) -> Iterator[str]:
    for sheet in sheets:
        rows = [(letter, shown(heading, 40), *rest) for letter, heading, *rest in sheet.columns[:_COLUMNS_SHOWN]]
        title = f"{visible(sheet.place)} holds the {sheet.role}: {counted(sheet.rows, 'row')}"
        lines = [_section(title, ("", "heading", "read as", "unit"), rows)]
        if more := sheet.columns[_COLUMNS_SHOWN:]:
            lines.append(f"  and {counted(len(more), 'more column')}")
        for reason in dict.fromkeys(reason for _, reason in sheet.left_out):
            numbers = some((row for row, why in sheet.left_out if why == reason), most=12)
            lines.append(f"  Left out ({visible(reason)}): row {numbers}")
        yield "\n".join(lines)
    if unused:
        yield f"Not used: {some(unused, most=30)}."


def describe_notes(notes: list[str]) -> str:
    return "Notes\n" + "\n".join(f"  {visible(note)}" for note in notes) if notes else ""


def describe_rules(problem: Problem) -> str:
    words = Wording(problem)
    goals = (
        " + ".join(name if weight == 1 else f"{weight:g} × {name}" for name, weight in goal.items())
        for goal in problem.goals
    )
    rows = [("goal", ", then ".join(goals).replace("_", " "))]
    if problem.start:
        rows.append(("start", f"{words.when(0)} {problem.time_zone or ''}"))
    for setups in problem.setups[:_MACHINES_SHOWN]:
        where = some(setups.on or ["all machines"])
        forbidden = ", some forbidden" if setups.forbids else ""
        what = f"{f'by {shown(setups.by)}, ' if setups.by else ''}between {some(setups.keys or ['all jobs'])}"
        if setups.change is not None:
            what = f"{words.length(setups.change)} for any change of {shown(setups.by or 'family')}"
        priced = ", with costs" if setups.costs is not None or setups.cost else ""
        rows.append(("changeovers", f"{where}: {what}{forbidden}{priced}"))
    special = ((machine, kind) for machine in problem.machines if (kind := ", ".join(_traits(machine, words))))
    rows += (("machine", f"{shown(machine.id)}: {kind}") for machine, kind in islice(special, _MACHINES_SHOWN))
    for calendar in problem.calendars[:_MACHINES_SHOWN]:
        rows.append(("calendar", f"{some(calendar.on or ['all machines'])}: {_calendar(calendar, problem, words)}"))
    for each in problem.resources[:_MACHINES_SHOWN]:
        held = {"both": "changeovers and processing", "setup": "changeovers"}.get(each.during, each.during)
        held += f"; skills: {some(each.skills)}" if each.skills else ""
        held += f"; {words.length(each.mount)} to mount" if each.mount else ""
        kind, count = ("person", "") if is_person(each) else ("crew or tool", f"{each.capacity} × ")
        rows.append((kind, f"{count}{shown(each.id)}, held during {held}"))
    for material in problem.materials[:_MACHINES_SHOWN]:
        deliveries = some((f"{number(amount)} at {words.when(time)}" for time, amount in material.deliveries), most=2)
        stock = f"{shown(material.id)}: {number(material.stock)} in stock"
        rows.append(("material", stock + (deliveries and f"; then {deliveries}")))
    if problem.fixed:
        pins = (
            f"{each.job} on {each.machine}" + ("" if each.start is None else f" at {words.when(each.start)}")
            for each in problem.fixed
        )
        rows.append(("fixed", some(pins)))
    return indent(table((), rows), "  ")


def _traits(machine: Machine, words: Wording) -> Iterator[str]:
    if machine.capacity:
        yield f"runs loads of up to {number(machine.capacity)}"
    if machine.unlimited:
        yield "takes any number of jobs at once"
    if machine.blocks_until:
        yield f"is held until a job's next step {'starts' if machine.blocks_until == 'next_start' else 'ends'}"
    if machine.cost:
        yield f"costs {number(machine.cost)} for each {words.unit or 'unit of time'}"


def _calendar(calendar: Calendar, problem: Problem, words: Wording) -> str:
    parts = [some(calendar.weekly, most=8)] if calendar.weekly else []
    offers = [(each.from_, each.to) for each in calendar.overtime]
    lists = {"open": calendar.open, "also open": calendar.extra, "overtime to buy": offers, "closed": calendar.closed}
    for name, spans in lists.items():
        if spans:
            texts = (" to ".join(words.when(float(problem.time_of(edge))) for edge in span) for span in spans)
            parts.append(f"{name} {some(texts, most=2)}")
    if calendar.repeat:
        parts.append(f"again every {words.length(calendar.repeat)}")
    return "; ".join(parts) or ("never open" if calendar.open == () else "always open")


def _work(record: Job | Step) -> str:
    if isinstance(record, Job) and record.route:
        return some(map(_work, record.route), " > ", 6)
    return (
        some((_times(mode.processing) for mode in record.modes), " or ")
        if record.modes
        else _times(record.processing or 0)
    )


def _times(times: float | dict[str, float]) -> str:
    if isinstance(times, dict):
        return some((f"{number(time)} on {place}" for place, time in times.items()), most=3)
    return number(times)


def _amounts(amounts: dict[str, float] | None) -> str:
    return some(f"{number(amount)} {name}" for name, amount in (amounts or {}).items())


def _by_step(job: Job, text: Callable[[Job | Step], str]) -> str:
    """What holds for the job, and what its steps say for themselves."""
    steps = [text(step) for step in job.route or ()]
    return "; ".join(filter(None, (text(job), some((each or "-" for each in steps), " > ", 6) * any(steps))))


def describe_jobs(problem: Problem, count: int) -> str:
    words, jobs = Wording(problem), problem.jobs[:count]

    def when(time: float | dict[str, float] | None) -> str:
        return "" if time is None else "by machine" if isinstance(time, dict) else words.when(time)

    def by_step(text: Callable[[Job | Step], str]) -> list[str]:
        return [_by_step(job, text) for job in jobs]

    columns = {
        "job": [shown(job.id, 40) for job in jobs],
        "family": [shown(job.family or "", 30) for job in jobs],
        words.with_unit("processing"): list(map(_work, jobs)),
        "setup": by_step(lambda each: _times(each.setup) if each.setup else ""),
        "release": [when(job.release or None) for job in jobs],
        "due": [words.due(job) for job in jobs],
        "must finish by": ["" if job.deadline is None else words.by(job.deadline) for job in jobs],
        "weight": [number(job.weight) if job.weight != 1 else "" for job in jobs],
        "cost if early": [number(job.early_weight) if job.early_weight else "" for job in jobs],
        "at most early": ["" if job.max_early is None else words.length(job.max_early) for job in jobs],
        "cost if left out": ["" if job.rejection is None else number(job.rejection) for job in jobs],
        "attributes": [some(f"{name}: {text}" for name, text in (job.attributes or {}).items()) for job in jobs],
        "size": [number(job.size) if job.size != 1 else "" for job in jobs],
        "lots": [str(job.lots) if job.lots > 1 else "" for job in jobs],
        "passed on": by_step(lambda each: f"{each.transfer:.0%}" if each.transfer else ""),
        "consumes": by_step(lambda each: _amounts(each.consumes)),
        "produces": by_step(lambda each: _amounts(each.produces)),
        "after": [some(link.job for link in job.predecessors) for job in jobs],
        "may pause": ["no" if job.pauses is False else "" for job in jobs],
        "needs": by_step(lambda each: some(f"{units} × {name}" for name, units in (each.needs or {}).items())),
    }
    filled = {heading: cells for heading, cells in columns.items() if any(cells)}
    return _section("The first jobs", list(filled), zip(*filled.values(), strict=True)) if jobs else ""


def describe_load(problem: Problem) -> str:
    words, loads, horizon = Wording(problem), loads_of(problem), horizon_of(problem)
    rows = []
    for load in sorted(loads, key=lambda each: -each.own - each.shared)[:_MACHINES_SHOWN]:
        row = [shown(load.machine, 40), *(words.length(time) if time else "" for time in (load.own, load.shared))]
        if load.open is not None:
            row += [words.length(load.open), f"{(load.own + load.shared) / load.open:.0%}" if load.open else "closed"]
        elif horizon:
            row += ["unlimited", ""]
        rows.append(row)
    headers = ["machine", "only it can do", "share of the rest", *(("open", "load") if horizon else ())]
    until = f", against open time up to the last due date, {words.by(horizon)}" if horizon else ""
    more = f"\n  and {counted(len(loads) - len(rows), 'machine')} with less work" if loads[len(rows) :] else ""
    total = f"\n  In all: {words.length(sum(load.own + load.shared for load in loads))}"
    return _section(f"Work without changeovers{until}", headers, rows) + more + total
