"""cpsched convert"""

from typing import Annotated

import typer

from cpsched.cli import options
from cpsched.cli.terminal import say, visible


def convert(
    file: options.ProblemFile,
    out: Annotated[
        str, typer.Argument(metavar="OUT", help=".json, .json.gz or .xlsx; or a folder for CSV files, with no ending.")
    ],
    objective: options.Objective = None,
    format: options.Format = None,
    machines: options.Machines = None,
    start: options.Start = None,
    time_unit: options.TimeUnit = None,
    dates: options.Dates = None,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
) -> None:
    """Save a problem as JSON, a workbook or CSV files."""
    from cpsched.cli.outputs import check_problem_output
    from cpsched.cli.summary import describe_problem
    from cpsched.formats import write_problem
    from cpsched.formats.reading import read_with_format

    check_problem_output(out, file)
    reading = options.text_options(dates, decimal, encoding)
    problem, format = read_with_format(file, format, machines=machines, start=start, time_unit=time_unit, **reading)
    write_problem(problem.with_objective(options.parse_objective(objective)), out)
    say(f"Saved {visible(out)} from {visible(file)} ({format}): {describe_problem(problem)}")
