"""cpsched inspect"""

from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cpsched.cli import options
from cpsched.cli.reading import Reading, with_reading_options
from cpsched.cli.terminal import counted, say, visible
from cpsched.errors import InputError

if TYPE_CHECKING:
    from cpsched.data.problem import Problem


@with_reading_options
def inspect(
    file: options.ProblemFile,
    jobs: Annotated[int, typer.Option(metavar="N", min=0, help="How many jobs to show.")] = 5,
    write_mapping: Annotated[
        str | None, typer.Option(metavar="FILE", help="Draft a mapping file, with each question's likeliest answer.")
    ] = None,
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
    if write_mapping is not None:
        return _draft(file, write_mapping, reading)
    if is_spreadsheet(file, reading.format, reading.encoding):
        accounts = []

        def read(format: str | None, **given: Any) -> "Problem":
            accounts.append(account_of(file, **given))
            if isinstance(outcome := accounts[-1].outcome, InputError):
                raise outcome
            return outcome

        try:
            problem, format = reading.settled(read, file), "spreadsheet"
        finally:
            for account in accounts[-1:]:
                say("\n\n".join(inspection.describe_sheets(account.sheets, account.unused_sheets)) + "\n")
                notes = account.notes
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


def _draft(file: str, target: str, reading: Reading) -> None:
    from cpsched.cli.questions import draft_mapping
    from cpsched.files import as_path, same_file
    from cpsched.formats.reading import is_spreadsheet, read_with_format

    if not is_spreadsheet(file, reading.format, reading.encoding):
        raise InputError(f"{file}: --write-mapping is for spreadsheets, and this is none. Leave it out.")
    if as_path(target).is_file() and not (reading.mapping and same_file(target, reading.mapping)):
        raise InputError(f"{target}: it exists. To add to it, give it as --mapping too; or choose another name.")
    read = partial(read_with_format, file, on_note=lambda _: None)
    count = draft_mapping(read, target, reading.options(), reading.given())
    say(f"Saved {visible(target)}, with the likeliest answer to {counted(count, 'question')}. Check each of them.")
