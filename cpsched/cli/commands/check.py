"""cpsched check"""

from dataclasses import asdict
from typing import Annotated

import typer

from cpsched.cli import options
from cpsched.cli.delivery import Charts, ColourBy, Delivery, Outputs
from cpsched.cli.reading import Reading, with_reading_options
from cpsched.cli.terminal import VIOLATIONS, counted, note, say, table, visible

_CURED_BY_TIMING = {"overlap", "setup", "duration", "closed", "pauses", "precedence", "release", "after", "resource"}


@with_reading_options
def check(
    file: options.ProblemFile,
    schedule: Annotated[str, typer.Argument(metavar="SCHEDULE", help=options.PLAN_HELP)],
    outputs: Outputs = None,
    charts: Charts = None,
    colour_by: ColourBy = None,
    retime: options.Retime = False,
    now: options.EarlierNow = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the report as JSON, and nothing else.")] = False,
    objective: options.Objective = None,
    *,
    reading: Reading,
) -> None:
    """List a schedule's violations, and recompute its metrics. Jobs that are only put in order are timed first.

    The exit status is 0 if it keeps every rule of the problem, and 1 if not.
    """
    from cpsched.checking.judging import judge
    from cpsched.cli.summary import describe_objective, describe_problem, metric_rows
    from cpsched.data.fields import plain
    from cpsched.data.result import has_history
    from cpsched.formats import json_text
    from cpsched.views.costs import money_in_words
    from cpsched.views.plan import PlanView
    from cpsched.views.verdict import lateness_in_words

    delivery = Delivery(outputs, charts, [file, schedule], as_json, quiet=True)
    problem, _ = reading.problem(file)
    delivery.colour_by(colour_by, problem)
    problem = problem.with_objective(options.parse_objective(objective))
    report = judge(problem, reading.schedule(schedule, problem, now), retime)
    saved = delivery.save(report.result) if outputs or charts else ""
    if count := sum(map(has_history, report.placements)):
        note(f"note: what the plan reports of {counted(count, 'operation')} is taken as true.")
    if as_json:
        document = {
            "ok": report.ok,
            "objective": plain(report.objective),
            "metrics": {name: plain(value) for name, value in report.metrics.items()},
            "violations": [asdict(violation) for violation in report.violations],
        }
        print(json_text.render(document), end="", flush=True)
    else:
        verdict = "is valid" if report.ok else f"has {counted(len(report.violations), 'violation')}"
        timed = ", timed from its orders," if report.was_timed_here else ""
        say(f"{visible(schedule)}{timed} {verdict} for {visible(file)}: {describe_problem(problem)}")
        say("".join(f"  {visible(violation)}\n" for violation in report.violations))
        objective_row = ("objective", describe_objective(problem, report.objective))
        say(table((), [objective_row, *metric_rows(problem, report.metrics)]))
        remarks = [lateness_in_words(PlanView(report.result, problem))] if report.metrics["max_tardiness"] else []
        remarks += money_in_words(PlanView(report.result, problem)) if problem.costs else ()
        if not report.was_timed_here and any(each.kind in _CURED_BY_TIMING for each in report.violations):
            remarks.append("To keep each machine's order and have the times worked out, add --retime.")
        if remarks := [*filter(None, [*remarks, saved])]:
            say("\n" + "\n".join(remarks))
    if not report.ok:
        raise typer.Exit(VIOLATIONS)
