"""Joins the commands, and turns their errors into messages and exit statuses."""

import atexit
import gc
import io
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated

import typer

from cpsched.cli.commands.bench import bench
from cpsched.cli.commands.check import check
from cpsched.cli.commands.compare import compare
from cpsched.cli.commands.compile import compile
from cpsched.cli.commands.convert import convert
from cpsched.cli.commands.explain import explain
from cpsched.cli.commands.generate import generate
from cpsched.cli.commands.inspect import inspect
from cpsched.cli.commands.methods import methods
from cpsched.cli.commands.replan import replan
from cpsched.cli.commands.reproduce import reproduce
from cpsched.cli.commands.schema import schema
from cpsched.cli.commands.solve import solve
from cpsched.cli.commands.template import template
from cpsched.cli.interrupts import unless_gone
from cpsched.cli.terminal import BAD_INPUT, CLOSED_PIPE, INTERRUPTED, note, say
from cpsched.errors import InputError

_COMMANDS = (
    solve,
    replan,
    explain,
    check,
    compare,
    inspect,
    convert,
    template,
    generate,
    bench,
    reproduce,
    methods,
    schema,
    compile,
)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        say(f"cpsched {version('cpsched')}")
        raise typer.Exit


def _root(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Schedule jobs on machines, when changing from one job to the next costs time.

    \b
    Start with:
      cpsched template orders.xlsx
      cpsched solve orders.xlsx -o plan.xlsx
    """


def _build() -> typer.Typer:
    app = typer.Typer(
        callback=_root,
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,  # plain help loads faster, and never takes a user's brackets for markup
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
    )
    for command in _COMMANDS:
        app.command()(command)
    return app


def _collect_garbage_rarely() -> None:
    """Loading Numba and OR-Tools makes many objects and no garbage; searching them is a large part of a short solve."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


def _show_warning(message: object, *_: object, **__: object) -> None:
    with unless_gone():  # it may come in mid-solve
        note(f"note: {message}")


def main(arguments: Sequence[str] | None = None) -> None:
    """Run one command, and exit with its status."""
    _collect_garbage_rarely()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a name may lie outside the terminal's code page
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            _build()(arguments, prog_name="cpsched")
    except InputError as error:
        with unless_gone():
            note(str(error))
        sys.exit(BAD_INPUT)
    except SystemExit as ending:
        if isinstance(ending.__context__, BrokenPipeError):  # typer exits with 1, which would mean violations
            sys.exit(CLOSED_PIPE)
        raise
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
