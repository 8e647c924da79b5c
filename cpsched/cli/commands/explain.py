"""cpsched explain"""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from cpsched.cli import options
from cpsched.cli.delivery import Charts, Delivery, Outputs, Quiet
from cpsched.cli.reading import Reading, with_reading_options
from cpsched.cli.terminal import counted, note, say, visible
from cpsched.errors import InputError

if TYPE_CHECKING:
    from cpsched.data.result import Result
    from cpsched.views.reasons import Explanation

_ON_TIME = "Also replan with JOB on time, and say which other jobs then pay. -o and --gantt save that plan."


@with_reading_options
def explain(
    file: options.ProblemFile,
    plan: Annotated[str, typer.Argument(metavar="PLAN", help=options.PLAN_HELP)],
    job: Annotated[
        str | None, typer.Argument(metavar="[JOB]", help="[default: every job that is late or left out, in brief]")
    ] = None,
    on_time: Annotated[bool, typer.Option("--on-time", help=_ON_TIME)] = False,
    outputs: Outputs = None,
    charts: Charts = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the explanations as JSON, and nothing else.")] = False,
    quiet: Quiet = False,
    now: options.EarlierNow = None,
    freeze: options.Freeze = "0",
    change_cost: options.ChangeCost = None,
    objective: options.Objective = None,
    time_limit: options.TimeLimit = 60,
    stall: options.Stall = None,
    iterations: options.Iterations = None,
    workers: options.Workers = None,
    seed: options.Seed = 0,
    *,
    reading: Reading,
) -> None:
    """Say why a job ends when it does: the chain that holds it up, with the time of each cause.

    For a job that is left out, it searches for a plan that takes it, and says what that costs.
    """
    from cpsched.api.arguments import as_length
    from cpsched.api.explaining import reasons_for, takes_a_search, with_price
    from cpsched.checking.judging import judge
    from cpsched.sheets.cells.names import Lookup

    if on_time and job is None:
        raise InputError("--on-time: it needs a job. Name the one that should be on time.")
    delivery = Delivery(outputs, charts, [file, plan], as_json, quiet)
    problem, _ = reading.problem(file)
    problem = problem.with_objective(options.parse_objective(objective))
    rows = reading.schedule(plan, problem, now)
    judged = judge(problem, rows)
    if not judged.ok:
        note(f"note: {visible(plan)} has {counted(len(judged.violations), 'violation')}; cpsched check lists them.")
    reasons = reasons_for(judged)
    job = job and (Lookup(each.id for each in problem.jobs).get(job) or job)
    if (outputs or charts) and not on_time and job not in reasons.check.left_out:
        raise InputError("-o and --gantt save the plan that --on-time finds. Add that, or save this plan with check.")
    if job is None:
        _print_json([*map(reasons.explain, reasons.notable_jobs())]) if as_json else say(reasons.overview())
        return
    found = reasons.explain(job)
    if not takes_a_search(found, on_time):
        _print_json([found]) if as_json else say(str(found))
        if on_time or outputs or charts:
            standing = "is on time already" if found.verdict == "on_time" else "cannot be done"
            note(f"note: the job {standing}, so nothing was replanned or saved.")
        return
    settings: dict[str, Any] = {
        "time_limit": time_limit,
        "stall": stall,
        "iterations": iterations,
        "workers": workers,
        "seed": seed,
    }
    settings |= {"freeze": float(as_length("--freeze", freeze, problem)), "change_cost": change_cost}
    priced: list[Explanation] = []

    def find(**hooks: Any) -> "Result":
        priced.append(
            with_price(found, judged, rows, on_time, **settings, **hooks, on_note=lambda text: note(f"note: {text}"))
        )
        result: Result = (priced[0].on_time or priced[0].taken).second
        return result

    delivery.carry_out(find, time_limit, lambda _: str(priced[0]), lambda _: _document(priced))


def _document(explanations: list["Explanation"]) -> dict[str, Any]:
    return {"jobs": [each.to_dict() for each in explanations]}


def _print_json(explanations: list["Explanation"]) -> None:
    from cpsched.formats import json_text

    print(json_text.render(_document(explanations)), end="", flush=True)
