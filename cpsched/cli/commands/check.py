"""cpsched check"""

from dataclasses import asdict
from typing import Annotated

import typer

from cpsched.cli import options
from cpsched.cli.reading import Reading, with_reading_options
from cpsched.cli.terminal import VIOLATIONS, counted, say, table, visible


@with_reading_options
def check(
    file: options.ProblemFile,
    schedule: Annotated[
        str, typer.Argument(metavar="SCHEDULE", help="A result in JSON, or a plan as a workbook or CSV file.")
    ],
    as_json: Annotated[bool, typer.Option("--json", help="Print the report as JSON, and nothing else.")] = False,
    objective: options.Objective = None,
    *,
    reading: Reading,
) -> None:
    """List a schedule's violations, and recompute its metrics.

    The exit status is 0 if it keeps every rule of the problem, and 1 if not.
    """
    from cpsched.checking import checker
    from cpsched.cli.summary import describe_objective, describe_problem, metric_rows
    from cpsched.data.fields import plain
    from cpsched.formats import json_text

    problem, _ = reading.problem(file)
    problem = problem.with_objective(options.parse_objective(objective))
    report = checker.check(problem, reading.schedule(schedule, problem))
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
        say(f"{visible(schedule)} {verdict} for {visible(file)}: {describe_problem(problem)}")
        say("".join(f"  {visible(violation)}\n" for violation in report.violations))
        objective_row = ("objective", describe_objective(problem, report.objective))
        say(table((), [objective_row, *metric_rows(problem, report.metrics)]))
    if not report.ok:
        raise typer.Exit(VIOLATIONS)
