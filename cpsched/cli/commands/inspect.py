"""cpsched inspect"""

from typing import Annotated

import typer

from cpsched.cli import options
from cpsched.cli.reading import Reading, with_reading_options
from cpsched.cli.terminal import say, visible
from cpsched.errors import InputError


@with_reading_options
def inspect(
    file: options.ProblemFile,
    jobs: Annotated[int, typer.Option(metavar="N", min=0, help="How many jobs to show.")] = 5,
    objective: options.Objective = None,
    *,
    reading: Reading,
) -> None:
    """Show how a file is read: its sheets and columns, its first jobs, and load against capacity."""
    from cpsched.cli import inspection
    from cpsched.cli.summary import describe_problem
    from cpsched.formats.reading import is_spreadsheet
    from cpsched.sheets import account_of

    notes: list[str] = []
    if is_spreadsheet(file, reading.format, reading.encoding):
        account = account_of(file, **{name: value for name, value in reading.options().items() if name != "format"})
        say("\n\n".join(inspection.describe_sheets(account.sheets, account.unused_sheets)) + "\n")
        if account.problem is None:
            say(inspection.describe_notes(account.notes))
            raise InputError(*account.faults).within(file)
        problem, format, notes = account.problem, "spreadsheet", account.notes
    else:
        problem, format = reading.problem(file)
    problem = problem.with_objective(options.parse_objective(objective))
    sections = (
        f"{visible(file)} ({format}): {describe_problem(problem)}",
        inspection.describe_rules(problem),
        inspection.describe_jobs(problem, jobs),
        inspection.describe_load(problem),
        inspection.describe_notes(notes),
    )
    say("\n\n".join(filter(None, sections)))
