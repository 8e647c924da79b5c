"""`cpsched generate`."""

from typing import Annotated

from typer import Argument, Option


def generate(
    kind: Annotated[str, Argument(metavar="KIND", help="lopez, vallada, rabadi, haddad or ramirez.")],
    jobs: Annotated[int | None, Option(metavar="N", help="The number of jobs.")] = None,
    machines: Annotated[int | None, Option(metavar="N", help="The number of machines; not for ramirez.")] = None,
    stages: Annotated[int | None, Option(metavar="N", help="ramirez: the number of stages.")] = None,
    max_setup: Annotated[int | None, Option(metavar="TIME", help="vallada: the longest setup.")] = None,
    times: Annotated[
        str | None, Option(metavar="NAME", help="rabadi: which times dominate: balanced, processing or setup.")
    ] = None,
    deterioration: Annotated[float | None, Option(metavar="RATE", help="haddad: the exponent of the slowdown.")] = None,
    seed: Annotated[int, Option(metavar="N", help="One seed gives one instance.")] = 0,
    output: Annotated[
        str | None, Option("--output", "-o", metavar="FILE", help="JSON or a workbook.  [default: print JSON]")
    ] = None,
) -> None:
    """Make a random instance of one paper's kind.

    lopez: identical machines, releases and setups. vallada: unrelated machines and setups. rabadi: the same with
    initial setups. haddad: deteriorating jobs. ramirez: a flexible flow shop with speeds, releases and setups.
    """
    from cpsched.formats import json_text, write_problem
    from cpsched.studies import generators

    problem = generators.generate(
        kind,
        seed=seed,
        jobs=jobs,
        machines=machines,
        stages=stages,
        max_setup=max_setup,
        times=times,
        deterioration=deterioration,
    )
    if output is None:
        print(json_text.render(problem.to_dict()).rstrip("\n"))
    else:
        write_problem(problem, output)
