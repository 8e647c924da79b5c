"""Problems and results in a few lines."""

from collections.abc import Iterator, Mapping
from itertools import groupby, islice

from cpsched.cli.terminal import counted, figure, percent, table, visible
from cpsched.data.problem import Problem
from cpsched.data.result import Operation, Result
from cpsched.views import verdict
from cpsched.views.changes import change_in_words
from cpsched.views.loads import fill_of
from cpsched.views.parts import name_of_part
from cpsched.views.plan import PlanView
from cpsched.views.tables import tables_of

_LISTED_IN_FULL = 300  # operations
_JOBS_LISTED = 8  # for each machine of a larger schedule
_VIOLATIONS_LISTED, _CHANGES_LISTED, _LATE_JOBS_LISTED, _ROWS_LISTED = 20, 30, 5, 10
_ENDINGS = {
    "proof": "proved optimal",
    "gap": "reached the gap",
    "stall": "stopped improving",
    "time_limit": "reached the time limit",
    "iterations": "finished its iterations",
    "interrupt": "was interrupted",
}


def describe_problem(problem: Problem) -> str:
    stages = f" in {counted(len(problem.stages), 'stage')}" if problem.stages else ""
    return f"{counted(len(problem.jobs), 'job')} on {counted(len(problem.machines), 'machine')}{stages}"


def describe_objective(problem: Problem, value: float) -> str:
    return f"{figure(value)} ({verdict.goal_name(problem.objective_weights)})"


def metric_rows(problem: Problem, metrics: Mapping[str, float]) -> list[tuple[str, str]]:
    unpriced = problem.unpriced
    rows = [(name, figure(value)) for name, value in metrics.items() if name not in unpriced]
    return [*rows, ("time unit", problem.time_unit or "minute")] if problem.time_unit or problem.start else rows


def describe_result(problem: Problem, result: Result) -> str:
    view = PlanView(result, problem)
    ending = _ENDINGS.get(result.stopped_by or "", "finished")
    if result.status == "infeasible" and result.stopped_by == "proof":
        ending = "proved that the rules conflict"
    figures = [
        ("status", result.status),
        *_goal_rows(view),
        ("method", f"{result.method}; {ending} after {result.seconds:.2f} s"),
        ("", ""),
        *metric_rows(problem, result.metrics),
    ]
    # What needs attention comes last, where a long list of jobs does not push it off the screen.
    parts = [table((), figures), _run_lists(view), *_tables(view), _late_jobs(view), _changes(view)]
    parts += ["\n".join(verdict.verdict(view)), _broken_rules(result), visible(result.conflict or "")]
    return "\n\n".join(filter(None, parts))


def _goal_rows(view: PlanView) -> Iterator[tuple[str, str]]:
    for rank, standing in enumerate(verdict.standings(view)):
        yield "then" if rank else "objective", f"{figure(standing.objective)} ({verdict.goal_name(standing.weights)})"
        if standing.bound is not None and standing.gap is not None:
            room = f"{figure(standing.objective - standing.bound)} below this plan"
            distance = room if standing.gap_misleads else f"gap {percent(standing.gap)}"
            yield "bound", f"{figure(standing.bound)} ({distance})"


def _tables(view: PlanView) -> Iterator[str]:
    """The costs are among the metrics."""
    for _, headings, rows in (each for each in tables_of(view) if each.title != "costs"):
        more = f"\nand {len(rows) - _ROWS_LISTED:,} more (-o FILE.xlsx lists them all)" if rows[_ROWS_LISTED:] else ""
        yield table(headings, rows[:_ROWS_LISTED]) + more


def _late_jobs(view: PlanView) -> str:
    jobs = [view.jobs[name] for name in islice(view.lateness, _LATE_JOBS_LISTED)]
    rows = [(job.id, view.words.due(job), view.words.length(view.lateness[job.id])) for job in jobs]
    heading = "late job" if len(jobs) == len(view.lateness) else f"late job (worst {len(jobs)})"
    return table((heading, "due", "late by"), rows) if rows else ""


def _changes(view: PlanView) -> str:
    changes = sorted(view.result.changes or (), key=lambda change: change.start_after)
    rows = [
        (change.job + view.step_mark(change.job, change.step), change_in_words(view, change))
        for change in changes[:_CHANGES_LISTED]
    ]
    if hidden := len(changes) - len(rows):
        rows.append(("", f"and {hidden:,} more (-o FILE.xlsx lists them all)"))
    return table(("changed", "how"), rows) if rows else ""


def _broken_rules(result: Result) -> str:
    if not result.violations:
        return ""
    lines = [f"  {visible(rule)}" for rule in result.violations[:_VIOLATIONS_LISTED]]
    if hidden := len(result.violations) - len(lines):
        lines.append(f"  and {hidden:,} more (-o FILE.xlsx or --json lists them all)")
    return "\n".join([f"It has {counted(len(result.violations), 'violation')}:", *lines])


def _run_lists(view: PlanView) -> str:
    run_lists: dict[str, list[Operation]] = {name: [] for name in view.machines}
    for operation in view.result.operations:
        run_lists[operation.machine].append(operation)
    most = _LISTED_IN_FULL if len(view.result.operations) <= _LISTED_IN_FULL else _JOBS_LISTED
    rows = [
        (machine, _time(view, max(op.end for op in operations)) if operations else "-", _jobs(view, operations, most))
        for machine, operations in run_lists.items()
    ]
    is_cut = any(len(operations) > most for operations in run_lists.values())
    heading = "first jobs" if is_cut else "jobs in order"
    has_steps = any(view.step_mark(op.job, op.step) for op in view.result.operations)
    heading += ", with [step]" * has_steps + ", {load} and how full" * bool(view.loads)
    heading += " (-o FILE saves them all)" * is_cut
    return table(("machine", "ends", heading), rows)


def _jobs(view: PlanView, operations: list[Operation], most: int) -> str:
    groups = groupby(operations[:most], lambda op: op.load)
    listed = ", ".join(_group(view, load, [*members]) for load, members in groups)
    hidden = len(operations) - most
    return f"{listed} and {hidden:,} more" if hidden > 0 else listed or "(none)"


def _group(view: PlanView, load: int | None, operations: list[Operation]) -> str:
    """The jobs of a load stand in braces, with how full it is."""
    names = (op.job + view.step_mark(op.job, op.step) + name_of_part(op, view.jobs[op.job]) for op in operations)
    if not load:
        return ", ".join(names)
    return f"{{{', '.join(names)}}} {fill_of(view, view.loads[operations[0].machine, load][0]) or 0:.0%}"


def _time(view: PlanView, time: float) -> str:
    moment = view.words.wall(time)
    return f"{moment:%Y-%m-%d %H:%M{':%S' if view.words.unit == 'second' else ''}}" if moment else figure(time)
