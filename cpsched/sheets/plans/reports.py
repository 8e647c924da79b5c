"""The sheets that say how good a plan is."""

from collections.abc import Iterator, Sequence

from cpsched.data.goals import COSTS
from cpsched.sheets.cells.names import write_name
from cpsched.sheets.cells.sheet import Cell
from cpsched.sheets.cells.workbooks import Page
from cpsched.sheets.plans.columns import Columns, text_cell, tidy
from cpsched.sheets.plans.handouts import handout
from cpsched.sheets.problems.writing import Column, name_cells, rows_of
from cpsched.views import verdict
from cpsched.views.changes import by_how_much, change_in_words
from cpsched.views.costs import KINDS, costs_by_kind, overtime_calls
from cpsched.views.loads import Load, machine_utilisation
from cpsched.views.plan import PlanView
from cpsched.views.stock import stocks


def summary_page(columns: Columns) -> Page:
    view = columns.view
    result, problem = view.result, view.problem
    first, last = columns.when([0, view.end]) if view.has_dates else ("", "")
    rows: list[tuple[str, Cell]] = [
        ("Plan", write_name(problem.name) if problem and problem.name else "Summary"),
        ("Status", result.status),
        ("In words", " ".join(verdict.verdict(view))),
        ("Conflict", text_cell(result.conflict or "")),
        ("Broken rules", len(result.violations) or ""),
        ("Minimised", verdict.goals_in_words(problem) if problem else ""),
        *_goal_rows(view),
        ("Start", first),
        ("End", last),
        *columns.of_the_replan(),
        ("Time zone", (problem and problem.time_zone) or ""),
        ("Jobs", len(view.completion)),
        ("Late jobs", len(view.lateness) if problem else ""),
        ("Jobs left out", len(result.rejected) or ""),
        *_cost_rows(view),
        ("Time unit", view.words.unit or ""),
        *((_metric_heading(view, name), value) for name, value in result.metrics.items() if name not in COSTS),
        ("Method", write_name(result.method)),
        ("Seconds", round(result.seconds, 2)),
        ("To change the plan", "Edit the sheet Operations. The other sheets are not read back."),
    ]
    return Page("Summary", [row for row in rows if row[1] != ""], is_handout=True)


def _cost_rows(view: PlanView) -> list[tuple[str, Cell]]:
    costs = costs_by_kind(view)
    rows: list[tuple[str, Cell]] = [(f"Cost of {KINDS[name]}", tidy(cost)) for name, cost in costs.items()]
    return [*rows, ("Cost in all", tidy(sum(costs.values())))] if rows[1:] else rows


def _metric_heading(view: PlanView, name: str) -> str:
    differs_from_count = name == "tardy_jobs" and view.problem and view.result.metrics[name] != len(view.lateness)
    return write_name(name.replace("_", " ").capitalize()) + (" (by weight)" if differs_from_count else "")


def _goal_rows(view: PlanView) -> Iterator[tuple[str, Cell]]:
    for rank, standing in enumerate(verdict.standings(view), 1):
        suffix = f" of goal {rank}" if rank > 1 else ""
        yield f"Objective{suffix}", standing.objective
        if standing.bound is not None and standing.gap is not None:
            yield f"Bound{suffix}", standing.bound
            if not standing.gap_misleads:
                yield f"Gap{suffix} (%)", round(100 * standing.gap, 2)


def late_jobs_page(columns: Columns) -> Page:
    view = columns.view
    jobs = [view.jobs[name] for name in view.lateness]
    table: list[Column] = [
        ("Job", name_cells(view.lateness)),
        ("Family", name_cells(job.family for job in jobs)),
        columns.due(jobs),
        ("End", columns.when(view.completion[job.id] for job in jobs)),
        (view.words.with_unit("Late by"), list(map(tidy, view.lateness.values()))),
        ("Weight", [job.weight for job in jobs]),
        *columns.labels(jobs, on_paper=True),
        ("Why", [text_cell(view.reasons[job.id]) for job in jobs]),
    ]
    return handout(view, "Late jobs", (), rows_of(table) or [[heading for heading, _ in table]])


def left_out_page(columns: Columns) -> Page:
    view, jobs = columns.view, columns.view.left_out
    table: list[Column] = [
        ("Job", name_cells(job.id for job in jobs)),
        ("Family", name_cells(job.family for job in jobs)),
        columns.due(jobs),
        ("Cost of leaving it out", ["" if job.rejection is None else job.rejection for job in jobs]),
        *columns.labels(jobs, on_paper=True),
        ("Why", [text_cell(view.reasons.get(job.id, "")) for job in jobs]),
    ]
    return handout(view, "Left out", (), rows_of(table))


def overtime_page(columns: Columns) -> Page:
    view, calls = columns.view, overtime_calls(columns.view)
    table: list[Column] = [
        ("Machine", name_cells(call.machine for call in calls)),
        ("Who", [text_cell(", ".join(call.resources)) for call in calls]),
        ("From", columns.when(call.start for call in calls)),
        ("Until", columns.when(call.end for call in calls)),
        ("Cost", ["" if call.cost is None else call.cost for call in calls]),
    ]
    return handout(view, "Overtime to call in", (), rows_of(table))


def material_pages(columns: Columns) -> Iterator[Page]:
    """A row for each material, and then one for each time that its stock moves."""
    view, found = columns.view, stocks(columns.view)
    shortages = [stock.shortage for stock in found]
    table: list[Column] = [
        ("Material", name_cells(stock.material.id for stock in found)),
        ("At the start", [stock.material.stock for stock in found]),
        ("Lowest", [tidy(stock.lowest) for stock in found]),
        ("At the end", [tidy(stock.level_at(view.end)) for stock in found]),
        ("First short at", columns.when(move.time if move else None for move in shortages)),
        ("Short by", [tidy(-move.level) if move else "" for move in shortages]),
        ("Short for", name_cells(move.job if move else None for move in shortages)),
    ]
    moves = [move for stock in found for move in stock.moves]
    ledger: list[Column] = [
        ("Material", name_cells(stock.material.id for stock in found for _ in stock.moves)),
        ("When", columns.when(move.time for move in moves)),
        ("What", ["delivery" if move.job is None else "taken" if move.change < 0 else "made" for move in moves]),
        ("Job", name_cells(move.job for move in moves)),
        ("Machine", name_cells(move.machine for move in moves)),
        ("Change", [tidy(move.change) for move in moves]),
        ("Stock", [tidy(move.level) for move in moves]),
    ]
    if found:
        yield handout(view, "Material levels", (), rows_of(table), {at for at, move in enumerate(shortages, 1) if move})
        yield handout(
            view, "Stock over time", (), rows_of(ledger), {at for at, move in enumerate(moves, 1) if move.level < 0}
        )


def broken_rules_page(view: PlanView) -> Page:
    rules = view.result.violations
    table: list[Column] = [
        ("Job", name_cells(rule.job for rule in rules)),
        ("Machine", name_cells(rule.machine for rule in rules)),
        ("Rule", name_cells(rule.kind.replace("_", " ") for rule in rules)),
        ("What is wrong", [text_cell(rule.message) for rule in rules]),
    ]
    return handout(view, "Broken rules", (), rows_of(table))


def changes_page(columns: Columns) -> Page:
    view = columns.view
    runs = sorted((run for run in view.runs if view.change_of(run)), key=lambda run: run.op.start)
    changes = [change for run in runs if (change := view.change_of(run))]
    table: list[Column] = [
        *columns.names(runs),
        ("Machine before", name_cells(change.machine_before for change in changes)),
        ("Machine now", name_cells(change.machine_after for change in changes)),
        ("Start before", columns.when(change.start_before for change in changes)),
        ("Start now", columns.when(change.start_after for change in changes)),
        ("What changed", [text_cell(change_in_words(view, change)) for change in changes]),
        *columns.labels([run.job for run in runs], on_paper=True),
    ]
    return handout(view, "Changes", (), rows_of(table) or [("Job", "What changed")])


def completions_page(columns: Columns) -> Page:
    """The jobs that are new, or complete at another time than in the previous plan."""
    view, before = columns.view, columns.view.completions_before
    jobs = [view.jobs[name] for name in (*(view.result.added or ()), *before)]
    ends = [view.completion[job.id] for job in jobs]
    moved = (by_how_much(view, view.completion[x.id] - before[x.id]) if x.id in before else "new" for x in jobs)
    table: list[Column] = [
        ("Job", name_cells(job.id for job in jobs)),
        ("End before", columns.when(before.get(job.id) for job in jobs)),
        ("End now", columns.when(ends)),
        ("Difference", [*moved]),
        columns.due(jobs),
        (view.words.with_unit("Late by"), [tidy(view.lateness.get(job.id, 0)) or "" for job in jobs]),
        *columns.labels(jobs, on_paper=True),
    ]
    return handout(view, "Moved completions", (), rows_of(table))


def utilisation_page(view: PlanView, loads: Sequence[Load]) -> Page:
    machines, with_unit = machine_utilisation(view), view.words.with_unit
    shares = [*machines.values(), *(load.utilisation for load in loads)]
    no_machines: list[Cell] = [""] * len(machines)
    table: list[Column] = [
        ("Machine or resource" if loads else "Machine", name_cells([*machines, *(x.resource.id for x in loads)])),
        ("Stage", name_cells([*(machine.stage for machine in view.machines.values()), *(None for _ in loads)])),
        ("Operations", [*map(len, view.run_lists.values()), *(len(load.holds) for load in loads)]),
        (with_unit("Processing"), [tidy(each.processing) for each in shares]),
        (with_unit("Changeovers"), [tidy(each.changeovers) for each in shares]),
        (with_unit("Blocked"), [tidy(each.blocked) or "" for each in shares]),
        (with_unit("Open"), [tidy(each.open_time) for each in shares]),
        ("Busy (% of open)", ["" if each.share is None else round(100 * each.share, 1) for each in shares]),
        ("Loads (% full)", ["" if each.fill is None else round(100 * each.fill, 1) for each in shares]),
        ("Capacity", [*no_machines, *(load.resource.capacity for load in loads)]),
        ("Most at once", [*no_machines, *(load.peak for load in loads)]),
    ]
    return handout(view, "Utilisation", (), rows_of(table))
