"""cpsched template"""

import os
import shlex
from typing import Annotated

import typer

from cpsched.cli.terminal import say, visible
from cpsched.errors import InputError


def template(
    out: Annotated[
        str, typer.Argument(metavar="OUT", help="A workbook (.xlsx); or a folder for CSV files, with no ending.")
    ] = "orders.xlsx",
    force: Annotated[bool, typer.Option("--force", help="Replace it if it exists.")] = False,
) -> None:
    """Write a small example workbook to fill in."""
    from cpsched.files import as_path
    from cpsched.formats.writing import write_template

    target = as_path(out)
    # The name that a template is given is the name that the real orders have a day later.
    if not force and (any(target.glob("*")) if os.path.isdir(target) else os.path.exists(target)):
        raise InputError(f"{out}: it exists, and may hold your orders. Choose another name, or add --force.")
    write_template(out)
    quoted_path = f'"{out}"' if os.name == "nt" else shlex.quote(out)
    say(f"Saved {visible(out)}. Put in your own orders, then run:")
    say(f"  cpsched solve {visible(quoted_path)} -o plan.xlsx")
