"""A result as a workbook to hand out, as CSV, or as a data frame."""

from collections.abc import Iterator, Sequence
from typing import Any

from cpsched.data.problem import Problem
from cpsched.data.result import HISTORY, Result, is_reported
from cpsched.files import AnyPath, as_path
from cpsched.sheets.cells.delimited import write_delimited
from cpsched.sheets.cells.names import fold
from cpsched.sheets.cells.sheet import Cell
from cpsched.sheets.cells.workbooks import Page, workbook_bytes
from cpsched.sheets.plans import handouts, reports
from cpsched.sheets.plans.columns import Columns, map_cell
from cpsched.sheets.plans.decisions import decision_columns, resources_text
from cpsched.sheets.plans.fields import PLAN
from cpsched.sheets.plans.rows import has_quantity
from cpsched.sheets.problems.writing import Column, name_cells, rows_of
from cpsched.views.loads import resource_loads
from cpsched.views.plan import PlanView

_FRAME_FIELDS = ("job", "stage", "machine", "setup", "start", "end")


def write_plan(result: Result, problem: Problem | None, path: AnyPath) -> None:
    """Write a workbook (.xlsx) or the operations alone (.csv). Without the problem, there are no dates or due dates."""
    target, columns = as_path(path), Columns(PlanView(result, problem))
    if target.suffix.lower() == ".csv":
        write_delimited(_operations(columns, is_alone=True), target)
    else:
        target.write_bytes(workbook_bytes(list(_pages(columns))))


def plan_frame(result: Result, problem: Problem | None) -> Any:
    """The operations as a pandas data frame, in the problem's numbers, and also as dates if it has a start."""
    try:
        import pandas
    except ImportError:
        raise ImportError("a data frame needs pandas. Get it with: pip install pandas") from None
    view = PlanView(result, problem)
    runs = view.runs
    table: dict[str, Any] = {name: [getattr(run.op, name) for run in runs] for name in _FRAME_FIELDS}
    if problem is not None:
        table["family"] = [run.family for run in runs]
        table["due"] = pandas.Series([run.job.due for run in runs], dtype=float)
        table["tardiness"] = [view.lateness.get(run.op.job, 0.0) for run in runs]
        for name in ("start", "end") if view.has_dates else ():
            table[f"{name}_date"] = list(map(problem.moment, table[name]))
    for name in ("step", "setup_start"):
        if None not in (values := [getattr(run.op, name) for run in runs]):
            table[name] = values
    if any(run.job.deadline is not None for run in runs):
        table["deadline"] = pandas.Series([run.job.deadline for run in runs], dtype=float)
    if result.violations:
        table["violations"] = [" ".join(map(str, view.broken_by(run))) or None for run in runs]
    if result.changes is not None:
        table["changed"] = [view.change_of(run) is not None for run in runs]
    if any(run.op.resources for run in runs):
        table["resources"] = [resources_text(run.op.resources) or None for run in runs]
    for name in (*HISTORY, "leave", "load", "mode", "share", "lots", "attributes"):
        if (values := [getattr(run.op, name) for run in runs]).count(None) < len(runs):
            heading = {"duration": "revised_duration", "attributes": "set_up_for"}.get(name, name)
            table[heading] = [map_cell(each) if isinstance(each, dict) else each for each in values]
    taken = {
        *map(fold, table),
        *(word for name, field in PLAN.items() if name not in ("job", "shown") for word in field.words.ranks),
    }
    for name in dict.fromkeys(name for job in view.jobs.values() for name in job.labels or ()):
        table[f"label_{name}" if fold(name) in taken else name] = [(run.job.labels or {}).get(name) for run in runs]
    frame = pandas.DataFrame(table)
    frame.attrs = {"status": result.status, "conflict": result.conflict}
    known: dict[str, Any] = {"now": result.now, "start": result.start and result.start.isoformat()}
    known |= {"time_unit": result.time_unit, "left_in": result.left_in, "tools_at": result.tools_at}
    known |= {"rejected": list(result.rejected) or None}
    known |= {"overtime": [each.model_dump(by_alias=True, exclude_none=True) for each in result.overtime] or None}
    frame.attrs.update({name: value for name, value in known.items() if value is not None})
    return frame


def _pages(columns: Columns) -> Iterator[Page]:
    view = columns.view
    yield reports.summary_page(columns)
    yield _operations_page(columns)
    if view.result.stopped_by == "checkpoint":  # the other sheets take most of the time, and follow from these
        return
    loads = resource_loads(view)
    if view.problem is not None:
        yield reports.late_jobs_page(columns)
    if view.result.rejected:
        yield reports.left_out_page(columns)
    if view.result.overtime:
        yield reports.overtime_page(columns)
    yield from reports.material_pages(columns)
    if view.result.violations:
        yield reports.broken_rules_page(view)
    if view.result.changes is not None:
        yield reports.changes_page(columns)
    if view.completions_before or view.new_jobs:
        yield reports.completions_page(columns)
    if view.problem is not None:
        yield reports.utilisation_page(view, loads)
    yield from handouts.run_list_pages(columns)
    yield from handouts.resource_pages(columns, loads)


def _operations_page(columns: Columns) -> Page:
    """With columns to fill in for what really happened."""
    view, (header, *rows) = columns.view, _operations(columns, is_alone=False)
    actuals = ["Actual start", "Actual end", view.words.with_unit("Time left")]
    actuals += ["Quantity left"] * any(map(has_quantity, view.label_names))
    if any(map(is_reported, view.result.operations)):
        rows = [(*row, *cells) for row, *cells in zip(rows, *(cells for _, cells in _actuals(columns)), strict=True)]
    blanks = range(len(header), len(header) + len(actuals))
    formats = dict.fromkeys(blanks[:2], "yyyy-mm-dd hh:mm") if view.has_dates else {}
    return Page("Operations", [(*header, *actuals), *rows], has_filter=True, blanks=blanks, formats=formats)


def _actuals(columns: Columns) -> list[Column]:
    ops = columns.view.result.operations
    return [
        ("Actual start", columns.when(op.actual_start for op in ops)),
        ("Actual end", columns.when(op.actual_end for op in ops)),
    ]


def _operations(columns: Columns, *, is_alone: bool) -> list[Sequence[Cell]]:
    """A CSV file has no summary, so there the first row also has the conflict, and the facts of a replan."""
    view, runs = columns.view, columns.view.runs
    jobs, starts, ends = [run.job for run in runs], [run.op.start for run in runs], [run.op.end for run in runs]
    is_apart = any(run.op.start - run.setup_start - run.op.setup > 1e-12 * run.op.start for run in runs)
    setup_starts = [run.setup_start if is_apart and run.op.setup else None for run in runs]
    table: list[Column] = [
        *columns.names(runs),
        ("Stage", name_cells(run.op.stage for run in runs)),
        ("Machine", name_cells(run.op.machine for run in runs)),
        (view.words.with_unit("Changeover"), [run.op.setup for run in runs]),
        ("Start", columns.when(starts)),
        ("End", columns.when(ends)),
        columns.due(jobs),
        columns.late_by(runs),
        ("Changeover start", columns.when(setup_starts)),
        *decision_columns(columns),
        columns.deadline(jobs),
        *columns.labels(jobs),
        columns.notes(runs, lead=view.result.conflict if is_alone else None),
        (
            view.words.with_unit("Revised duration"),
            ["" if run.op.duration is None else run.op.duration for run in runs],
        ),
        ("Machine left in", [map_cell(run.op.setup_from) for run in runs]),
        ("Tools left on", [map_cell(run.op.tools_from) for run in runs]),
        ("Set up for", [map_cell(run.op.attributes) for run in runs]),
    ]
    if is_alone and runs:
        table += [
            *_actuals(columns),
            *((name, [cell, *[""] * len(runs[1:])]) for name, cell in columns.of_the_replan()),
        ]
    if not all(columns.is_shown_exactly(time) for time in {*starts, *ends, *setup_starts} if time is not None):
        exact: list[Cell] = ["" if time is None else time for time in setup_starts]
        table += [("Exact start", starts), ("Exact end", ends), ("Exact changeover start", exact)]
    return rows_of(table) or [("Job", "Machine", "Start", "End")]
