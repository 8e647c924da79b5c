"""What every command that solves does around its solve: progress, signals, checkpoints, files and the exit status."""

import sys
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cpsched.cli.interrupts import Interrupts, unless_gone
from cpsched.cli.progress import ProgressDisplay
from cpsched.cli.saving import Saver
from cpsched.cli.terminal import INTERRUPTED, VIOLATIONS, note, say, visible
from cpsched.errors import InputError

if TYPE_CHECKING:
    from cpsched.data.problem import Problem
    from cpsched.data.result import Result

Outputs = Annotated[
    list[str] | None,
    typer.Option("-o", "--output", metavar="FILE", help="Save the result as .json, .xlsx or .csv. May be repeated."),
]
Charts = Annotated[
    list[str] | None,
    typer.Option("--gantt", metavar="FILE", help="Save a chart as .html, .png, .svg or .pdf. May be repeated."),
]
ColourBy = Annotated[
    str | None, typer.Option("--colour-by", metavar="NAME", help="Colour charts by this attribute.  [default: family]")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON, and nothing else.")]
Quiet = Annotated[bool, typer.Option("-q", "--quiet", help="Show no progress.")]


class Delivery:
    """Make it before reading anything: it refuses outputs that cannot be written, or that would replace `inputs`."""

    def __init__(
        self, outputs: list[str] | None, charts: list[str] | None, inputs: Sequence[str], as_json: bool, quiet: bool
    ) -> None:
        from cpsched.cli.outputs import check_result_outputs

        self._outputs, self._charts, self._as_json, self._quiet = outputs or [], charts or [], as_json, quiet
        check_result_outputs(self._outputs, self._charts, inputs)
        self._colour_by: str | None = None

    def colour_by(self, attribute: str | None, problem: "Problem") -> None:
        """It refuses one that the problem lacks, before any solve."""
        if attribute is not None:
            from cpsched.charts.layout import colouring

            colouring(problem, attribute)
            self._colour_by = attribute

    def save(self, result: "Result") -> str:
        """For a plan that needed no solve. Returns a line that says so."""
        if faults := Saver(self._outputs, self._charts, self._colour_by).save(result):
            raise InputError(*faults.values())
        return f"Saved {visible(', '.join([*self._outputs, *self._charts]))}"

    def carry_out(
        self,
        solve: Callable[..., "Result"],
        time_limit: float,
        describe: Callable[["Result"], str],
        document: Callable[["Result"], dict[str, Any]] = lambda result: result.to_dict(),
    ) -> None:
        """`solve` gets the keywords `cancel`, and those of its callbacks."""
        interrupts, saver = Interrupts(), Saver(self._outputs, self._charts, self._colour_by)
        display = ProgressDisplay(time_limit, interrupts)
        with interrupts.watching():
            with nullcontext() if self._quiet else display.showing():
                result = solve(
                    on_progress=display.update,
                    on_compile=display.announce_compilation,
                    on_compile_progress=display.update_compilation,
                    on_checkpoint=saver.checkpoint if self._outputs else None,
                    cancel=interrupts,
                )
            faults = saver.save(result)  # before any printing, which a closed pipe ends
            with unless_gone(sys.stdout) if interrupts.is_set() or faults else nullcontext():
                saved = [path for path in (*self._outputs, *self._charts) if path not in faults]
                self._show(document(result) if self._as_json else describe(result), saved)
        if faults:
            raise InputError(*faults.values())
        if interrupts.is_set() or result.stopped_by == "interrupt":
            raise typer.Exit(interrupts.exit_status or INTERRUPTED)
        if result.violations or result.status in ("infeasible", "unknown"):
            raise typer.Exit(VIOLATIONS)

    def _show(self, output: dict[str, Any] | str, saved: list[str]) -> None:
        from cpsched.formats import json_text

        saved_line = f"\nSaved {visible(', '.join(saved))}" if saved else ""
        if isinstance(output, str):
            say(output + (saved_line and f"\n{saved_line}"))
            return
        print(json_text.render(output), end="", flush=True)
        if saved_line:
            with unless_gone():
                note(saved_line)
