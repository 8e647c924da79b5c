"""cpsched convert"""

from typing import Annotated

import typer

from cpsched.cli import options
from cpsched.cli.reading import Reading, with_reading_options
from cpsched.cli.terminal import say, visible


@with_reading_options
def convert(
    file: options.ProblemFile,
    out: Annotated[
        str, typer.Argument(metavar="OUT", help=".json, .json.gz or .xlsx; or a folder for CSV files, with no ending.")
    ],
    objective: options.Objective = None,
    *,
    reading: Reading,
) -> None:
    """Save a problem as JSON, a workbook or CSV files."""
    from cpsched.cli.outputs import check_problem_output
    from cpsched.cli.summary import describe_problem
    from cpsched.formats import write_problem

    check_problem_output(out, file)
    problem, format = reading.problem(file)
    write_problem(problem.with_objective(options.parse_objective(objective)), out)
    say(f"Saved {visible(out)} from {visible(file)} ({format}): {describe_problem(problem)}")
