"""cpsched methods"""

import shutil
import textwrap
from typing import TYPE_CHECKING, Annotated

import typer

from cpsched.cli.terminal import say

if TYPE_CHECKING:
    from cpsched.methods.method import Method, Parameter

_WIDEST = 110


def methods(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="Show only this method.")] = None,
) -> None:
    """List the methods, what each supports, and its parameters."""
    from cpsched.methods import METHODS, find_method

    say("\n\n".join(map(_describe, METHODS.values() if name is None else [find_method(name)])))


def _describe(method: "Method") -> str:
    width = max(40, min(shutil.get_terminal_size((_WIDEST, 0)).columns, _WIDEST))
    paragraphs = [method.summary, f"Supports: {method.supports}", *map(_parameter, method.parameters)]
    wrapped = (textwrap.fill(text, width, initial_indent="  ", subsequent_indent="    ") for text in paragraphs)
    return "\n".join([method.name, *wrapped])


def _parameter(parameter: "Parameter") -> str:
    choices = f" ({', '.join(parameter.choices)})" if parameter.choices else ""
    return f"--param {parameter.name}={parameter.default}: {parameter.meaning}{choices}"
