"""`cpsched reproduce`."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from cpsched.cli.options import Workers
from cpsched.cli.terminal import note, say, table, visible


def reproduce(
    paper: Annotated[str, Argument(metavar="PAPER", help="lopez, vallada, rabadi, haddad or ramirez.")],
    folders: Annotated[
        list[Path] | None,
        Option("--folder", metavar="FOLDER", help="Original instances; may be repeated.  [default: generate some]"),
    ] = None,
    replicates: Annotated[
        int | None, Option(metavar="N", help="Instances of each size.  [default: 1 generated, or a folder's all]")
    ] = None,
    max_jobs: Annotated[int | None, Option(metavar="N", help="Leave out instances with more jobs.")] = None,
    time_limit: Annotated[
        float, Option(metavar="SECONDS", help="For each run of auto, genetic, ecga and annealing.")
    ] = 2,
    workers: Workers = None,
    seed: Annotated[int, Option(metavar="N", help="For the generators and the methods.")] = 0,
    markdown: Annotated[bool, Option("--markdown", help="Print the tables in Markdown.")] = False,
) -> None:
    """Rerun a paper's experiment, beside its published figures and auto."""
    from cpsched.studies import experiments

    def progress(number: int, count: int, name: str) -> None:
        note(f"{number}/{count}  {visible(name)}")

    study = experiments.Study(folders or (), replicates, max_jobs, time_limit, workers, seed, progress)
    layout = _markdown_table if markdown else table
    say(
        "\n\n".join(
            f"{title}\n\n{layout(headers, rows)}" for title, headers, rows in experiments.reproduce(paper, study)
        )
    )


def _markdown_table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def line(cells: Iterable[object]) -> str:
        return "| " + " | ".join(re.sub(r"[\\|<>&`*_\[\]]", r"\\\g<0>", visible(cell)) for cell in cells) + " |"

    return "\n".join([line(headers), "|---" * len(headers) + "|", *map(line, rows)])
