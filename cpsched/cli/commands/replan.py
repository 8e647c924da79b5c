"""cpsched replan"""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from cpsched.cli import options
from cpsched.cli.delivery import AsJson, Charts, ColourBy, Delivery, Outputs, Quiet
from cpsched.cli.reading import Reading, with_reading_options
from cpsched.cli.terminal import note, visible

if TYPE_CHECKING:
    from cpsched.data.result import Result

_PLAN = "The plan under way: a result, or a workbook or CSV file, perhaps edited and with actual times."
_NOW = 'A date such as 2027-03-02T09:30, a number, or "now". Nothing new starts before it.'


@with_reading_options
def replan(
    file: options.ProblemFile,
    plan: Annotated[str, typer.Argument(metavar="PLAN", help=_PLAN)],
    now: Annotated[str, typer.Option(metavar="MOMENT", help=_NOW)],
    freeze: options.Freeze = "0",
    change_cost: options.ChangeCost = None,
    outputs: Outputs = None,
    charts: Charts = None,
    colour_by: ColourBy = None,
    as_json: AsJson = False,
    quiet: Quiet = False,
    objective: options.Objective = None,
    time_limit: options.TimeLimit = 60,
    gap: options.Gap = 0,
    stall: options.Stall = None,
    iterations: options.Iterations = None,
    method: options.Method = "auto",
    params: options.Params = None,
    workers: options.Workers = None,
    seed: options.Seed = 0,
    *,
    reading: Reading,
) -> None:
    """Repair a plan that is under way, with few changes. FILE is today's problem.

    Work that has begun stays, and nothing starts in the past. The outputs list what changed.
    """
    from cpsched.api.arguments import as_length, as_moment
    from cpsched.cli.summary import describe_problem, describe_result

    weights, settings = options.parse_objective(objective), options.parse_params(params)
    delivery = Delivery(outputs, charts, [file, plan], as_json, quiet)
    problem, format = reading.problem(file)
    delivery.colour_by(colour_by, problem)
    problem = problem.with_objective(weights)
    moment, frozen = as_moment("--now", now, problem, reading.dates), as_length("--freeze", freeze, problem)
    previous = reading.schedule(plan, problem)

    def find(**hooks: Any) -> "Result":
        from cpsched.api import replanning  # only now, so that bad input is refused without waiting for Numba

        return replanning.replan(
            problem,
            previous,
            float(moment),
            float(frozen),
            change_cost,
            method=method,
            time_limit=time_limit,
            gap=gap,
            stall=stall,
            iterations=iterations,
            workers=workers,
            seed=seed,
            params=settings,
            on_note=lambda text: note(f"note: {text}"),
            **hooks,
        )

    def describe(result: "Result") -> str:
        return f"{visible(file)} ({format}): {describe_problem(problem)}\n\n{describe_result(problem, result)}"

    delivery.carry_out(find, time_limit, describe)
