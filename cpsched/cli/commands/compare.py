"""cpsched compare"""

from typing import Annotated

import typer

from cpsched.cli import options
from cpsched.cli.reading import Reading, with_reading_options
from cpsched.cli.terminal import say, visible

_OTHER = "Another plan.  [default: PLAN is set beside the jobs run in the order of FILE's rows]"


@with_reading_options
def compare(
    file: options.ProblemFile,
    plan: Annotated[str, typer.Argument(metavar="PLAN", help=options.PLAN_HELP)],
    other: Annotated[str | None, typer.Argument(metavar="[OTHER]", help=_OTHER)] = None,
    retime: options.Retime = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the comparison as JSON, and nothing else.")] = False,
    objective: options.Objective = None,
    *,
    reading: Reading,
) -> None:
    """Set two plans side by side: late jobs, changeovers, the finish, costs, and what moved."""
    from cpsched.api.checking import compare_plans
    from cpsched.cli.summary import describe_problem
    from cpsched.formats import json_text

    problem, _ = reading.problem(file)
    problem = problem.with_objective(options.parse_objective(objective))
    plans = [(path, reading.schedule(path, problem)) for path in (plan, other) if path is not None]
    comparison = compare_plans(problem, plans, retime)
    if as_json:
        print(json_text.render(comparison.to_dict()), end="", flush=True)
    else:
        say(f"{visible(file)}: {describe_problem(problem)}\n\n{comparison}")
