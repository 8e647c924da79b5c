"""What the page's scripts are given. Jobs, operations, rows and calendars refer to each other by index."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Any

from cpsched.charts import marks
from cpsched.charts.layout import Bar, Chart, legend_for, value_of
from cpsched.data.problem import Job
from cpsched.views import verdict
from cpsched.views.changes import change_in_words, shift_in_words
from cpsched.views.closures import Closure, Span, all_closed
from cpsched.views.costs import KINDS, costs_by_kind, overtime_calls
from cpsched.views.loads import fill_in_words, machine_utilisation
from cpsched.views.notes import notes_on
from cpsched.views.parts import name_of_part, part_in_words
from cpsched.views.plan import former_end
from cpsched.views.stock import shortage_in_words
from cpsched.views.wording import counted, overdue_since

_EPOCH, _MILLISECOND = datetime(1970, 1, 1), timedelta(milliseconds=1)
_WEEK = 7 * 86400  # seconds; the clocks do not change twice in one

Entry = dict[str, Any]


def content(chart: Chart) -> Entry:
    view, result = chart.view, chart.view.result
    jobs = {name: index for index, name in enumerate(view.jobs)}
    closures = {closure: index for index, closure in enumerate(dict.fromkeys(chart.closures))}
    legends = {by: legend_for(view, by) for by in (None, *view.attribute_names)}
    places = {by: {name: index for index, name in enumerate(legend)} for by, legend in legends.items()}
    rows = {machine.id: index for index, machine in enumerate(chart.machines)}
    size = f"{counted(len(jobs), 'job')} on {counted(len(rows), 'machine')}, done at {view.words.when(view.end)}."
    return {
        "summary": " ".join([size, *verdict.verdict(view)]),
        "goals": chart.goals,
        "conflict": result.conflict,
        "span": chart.span,
        "now": result.now,
        "clock": _clock(chart),
        "prefix": chart.prefix,
        "numbersSteps": view.has_routes,
        "labelNames": view.label_names,
        "colourings": [
            {"name": by or "family", "values": [{"name": name, "colour": colour} for name, colour in legend.items()]}
            for by, legend in legends.items()
        ],
        "colourBy": [*legends].index(chart.colour_by) if chart.colour_by in legends else 0,
        "costs": [{"name": KINDS[name], "amount": cost} for name, cost in costs_by_kind(view).items()],
        "overtime": [call._asdict() | {"row": rows[call.machine]} for call in overtime_calls(view)],
        "calendars": [_edges(marks.closed_spans(chart, closure)) for closure in closures],
        "folds": _edges(_folds(chart)),
        "bands": [band._asdict() for band in chart.bands],
        "rows": [
            row | {"calendar": closures[closure], "top": top, "height": bottom - top}
            for row, closure, (top, bottom) in zip(_rows(chart), chart.closures, pairwise(chart.edges), strict=True)
        ],
        "jobs": [_job(chart, job, jobs) for job in view.jobs.values()],
        "operations": [
            {"job": jobs[bar.run.op.job], "values": [places[by][value_of(bar.run, by)] for by in legends]}
            | _operation(chart, bar, rows)
            for bar in chart.bars
        ],
        "broken": [{"job": jobs.get(rule.job or ""), "text": rule.message} for rule in result.violations],
    }


def _given(**fields: Any) -> Entry:
    return {name: value for name, value in fields.items() if value not in (None, "", [], {})}


def _edges(spans: Iterable[Span]) -> list[float]:
    return [int(edge) if edge == int(edge) else edge for span in spans for edge in span]


def _folds(chart: Chart) -> list[Span]:
    """The spans in which every machine but the unlimited ones is closed, and none is changed over."""
    closures = {chart.view.closures.of(machine) for machine in chart.machines if not machine.unlimited}
    if not closures or not all(marks.closed_spans(chart, closure) for closure in closures):
        return []
    runs = chart.view.runs
    setups = (piece for run in runs for piece in marks.pieces(run.setup_closure, run.setup_start, run.setup_end))
    overtime = ((run.op.start, run.op.end) for run in runs if run.op.end > run.closure.for_good)
    return marks.closed_spans(chart, Closure(all_closed(closures, chart.span[1], but=[*setups, *overtime])))


def _rows(chart: Chart) -> Iterator[Entry]:
    names, shares = iter(chart.rows), machine_utilisation(chart.view)
    overtime = defaultdict(list)
    for row, span in marks.overtime(chart):
        overtime[row].append(span)
    for row, machine in enumerate(chart.machines):
        own = _given(overtime=_edges(overtime[row]), fill=shares[machine.id].fill)
        yield {"name": next(names), "available": machine.available, "busy": shares[machine.id].share} | own
    index = {id(bar.run): index for index, bar in enumerate(chart.bars)} if chart.loads else {}
    waits = defaultdict[str | None, list[Entry]](list)
    for at, spans in chart.view.waits.items():
        for wait in spans:
            waits[wait.name].append({"operation": at, "start": wait.begin, "end": wait.end, "time": wait.open_since(0)})
    for load in chart.loads:
        yield {
            "name": next(names),
            "busy": load.utilisation.share,
            "capacity": load.resource.capacity,
            "levels": [{"start": a, "end": b, "units": units} for a, b, units in marks.load_steps(load)],
            "holds": [
                {"operation": index[id(hold.run)], "start": hold.start, "end": hold.end, "units": hold.units}
                for hold in load.holds
            ],
            "waits": sorted(waits[load.resource.id], key=lambda wait: wait["start"]),
        }
    for stock in chart.stocks:
        yield {
            "name": next(names),
            "busy": None,
            "stock": [{"start": a, "end": b, "level": level} for a, b, level in marks.stock_steps(chart, stock)],
            "moves": [_given(start=x.time, end=x.time, change=x.change, level=x.level, job=x.job) for x in stock.moves],
            "shortage": shortage_in_words(chart.view, stock),
        }


def _job(chart: Chart, job: Job, jobs: dict[str, int]) -> Entry:
    view = chart.view
    return _given(
        name=job.id,
        labels=[view.labels(job).get(name, "") for name in view.label_names],
        release=None if isinstance(job.release, dict) else job.release or None,
        due=job.due,
        overdueSince=view.words.due(job) if overdue_since(job) else None,
        deadline=job.deadline,
        weight=None if job.weight == 1 else job.weight,
        after=[jobs[link.job] for link in job.predecessors],
        late=view.lateness.get(job.id),
        why=view.reasons.get(job.id),
        rejection=job.rejection,
        isLeftOut=(job.id in view.reasons and job.id not in view.completion) or None,
        isNew=job.id in view.new_jobs or None,
        formerEnd=view.completions_before.get(job.id),
    )


def _operation(chart: Chart, bar: Bar, rows: dict[str, int]) -> Entry:
    view, run = chart.view, bar.run
    change, shift = view.change_of(run), view.shift_of(run)
    was = change or shift
    return _given(
        row=bar.row,
        step=run.step,
        colour=None if any(chart.legend) else bar.colour,
        work=_edges(marks.pieces(run.closure, run.op.start, run.op.end)),
        setup=_edges(marks.pieces(run.setup_closure, run.setup_start, run.setup_end)) if run.op.setup else None,
        setupFrom=run.changeover_from,
        changes=", ".join(run.changeover_of),
        lane=None if bar.lane == (0, 1) else [round(edge, 4) for edge in bar.lane],
        leave=run.leave if run.leave > run.op.end else None,
        load=run.op.load and f"{run.op.load}, {fill_in_words(view, run)}",
        lots=run.op.lots,
        part=part_in_words(run.op, run.job),
        partName=name_of_part(run.op, run.job),
        isFixed=bool(run.pin) or None,
        broken=[rule.message for rule in view.broken_by(run)],
        notes=list(notes_on(view, run)),
        change=change and change_in_words(view, change),
        shift=shift and shift_in_words(view, shift),
        hasShiftedFar=view.has_shifted_far(run) or None,
        former=was and {"row": rows.get(was.machine_before), "start": was.start_before, "end": former_end(run, was)},
    )


def _clock(chart: Chart) -> Entry:
    problem, unit = chart.problem, chart.view.words.unit
    clock: Entry = {"unit": unit, "unitMs": unit and 1000 * problem.unit_seconds}
    if chart.dated:
        start = problem.moment(0)
        clock |= {"zone": problem.time_zone or start.tzname(), "origins": list(_origins(chart))}
        clock["utcOrigin"] = 1000 * start.timestamp() if start.tzinfo else None
    return clock


def _origins(chart: Chart) -> Iterator[tuple[float, float]]:
    """From each of these times on, the plant's clock shows this many milliseconds since 1970, plus the time."""
    problem, unit = chart.problem, chart.problem.unit_seconds

    def origin(second: int) -> float:
        return round((problem.moment(second / unit).replace(tzinfo=None) - _EPOCH) / _MILLISECOND) - 1000 * second

    yield 0, origin(0)
    if problem.moment(0).tzinfo is None:
        return
    dates = (time for job in problem.jobs for time in (job.due, job.deadline) if time and chart.view.words.wall(time))
    last = min(max(chart.span[1], max(dates, default=0)) * unit, chart.span[1] * unit + 520 * _WEEK)
    for first in range(0, int(last) + _WEEK, _WEEK):
        if (after := origin(first + _WEEK)) != origin(first):
            second = first + bisect_left(range(first, first + _WEEK), True, key=lambda second: origin(second) == after)
            yield second / unit, after
