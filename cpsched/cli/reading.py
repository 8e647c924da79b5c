"""The options for reading a file, declared once for every command that reads one."""

import inspect
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import partial, wraps
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from cpsched import questions
from cpsched.cli.options import parse_pairs
from cpsched.cli.questions import Read, is_terminal, with_answers
from cpsched.cli.terminal import note

if TYPE_CHECKING:
    from cpsched.data.entries import Plan
    from cpsched.data.problem import Problem

_FORMATS = (
    "json, spreadsheet, vallada, rabadi, hfs, sdst-flowshop, rcmax, jobshop or fjsp.  [default: from the content]"
)
Text = str | None
Texts = list[str] | None


@dataclass(frozen=True)
class Reading:
    format: Annotated[Text, Option(metavar="NAME", help=_FORMATS)] = None
    machines: Annotated[
        int | None, Option(metavar="N", help="Spreadsheets: N identical machines, if none are listed.")
    ] = None
    start: Annotated[
        Text, Option(metavar="DATE", help="Spreadsheets: when the plan starts: 2027-03-04T06:00, or now.")
    ] = None
    time_unit: Annotated[Text, Option(metavar="UNIT", help="Spreadsheets: second, minute, hour or day.")] = None
    dates: Annotated[Text, Option(metavar="dmy|mdy", help="Spreadsheets: how to read 03/04/2027.")] = None
    decimal: Annotated[Text, Option(metavar="point|comma", help="Spreadsheets: the decimal sign.")] = None
    encoding: Annotated[Text, Option(metavar="NAME", help="The code page of text that is not Unicode, as cp1250.")] = (
        None
    )
    sheet: Annotated[Texts, Option(metavar="ROLE=NAME", help="Spreadsheets: what a sheet holds, as jobs=Export.")] = (
        None
    )
    column: Annotated[
        Texts, Option(metavar="FIELD=HEADING", help='Spreadsheets: what a column means, as due="Req. Date".')
    ] = None
    setting: Annotated[
        Texts, Option(metavar="NAME=VALUE", help='Spreadsheets: a setting, as shifts="Mon-Fri 06:00-22:00".')
    ] = None
    mapping: Annotated[Text, Option(metavar="FILE", help="Spreadsheets: sheets, columns and settings, in TOML.")] = None

    def options(self) -> dict[str, Any]:
        """Those of `cpsched.read`."""
        given = asdict(self)
        names = {f"{option}s": _grouped(f"--{option}", given.pop(option)) for option in ("sheet", "column")}
        settings = parse_pairs("--setting", given.pop("setting") or ())
        return given | names | {"settings": settings or None}

    def problem(self, path: str) -> tuple["Problem", str]:
        """The problem, and the format that it was read as."""
        from cpsched.formats.reading import read_with_format

        return self.settled(partial(read_with_format, path, on_note=_show_note), path)

    def given(self) -> list[questions.Option]:
        """Those that a mapping file can hold."""
        values = {name.replace("_", "-"): value for name, value in asdict(self).items() if value is not None}
        pairs = (
            (name, parse_pairs(f"--{name}", [entry]).popitem() if isinstance(value, list | tuple) else ("", str(value)))
            for name, value in values.items()
            for entry in (value if isinstance(value, list | tuple) else [""])
        )
        return [questions.Option(name, *pair) for name, pair in pairs if name not in ("format", "mapping")]

    def settled(self, read: Callable[..., Read], path: str) -> Read:
        """What `read` gives for these options; in a terminal, once the book's questions are answered."""
        return with_answers(read, path, self.options(), self.given()) if is_terminal() else read(**self.options())

    def schedule(self, path: str, problem: "Problem", now: str | None = None) -> "Plan":
        from cpsched.api.arguments import as_moment, as_plan
        from cpsched.formats import read_schedule

        options = {"dates": self.dates, "decimal": self.decimal, "encoding": self.encoding}
        plan = read_schedule(path, problem, **options, on_note=_show_note)
        return as_plan(plan, problem, None if now is None else float(as_moment("--now", now, problem, self.dates)))


def _grouped(option: str, entries: Texts) -> dict[str, list[str]] | None:
    groups: dict[str, list[str]] = {}
    for entry in entries or ():
        for key, value in parse_pairs(option, [entry]).items():
            groups.setdefault(key, []).append(value)
    return groups or None


def _show_note(text: str) -> None:
    note(f"note: {text}")


def with_reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command an option for each field of Reading, in place of its parameter `reading`."""
    shared = inspect.signature(Reading).parameters
    own = [each for each in inspect.signature(command).parameters.values() if each.name != "reading"]
    parameters = [*own, *(each.replace(kind=each.KEYWORD_ONLY) for each in shared.values())]

    @wraps(command)
    def spread(**given: Any) -> None:
        reading = Reading(**{name: given.pop(name) for name in shared})
        command(**given, reading=reading)

    spread.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    spread.__annotations__ = {each.name: each.annotation for each in parameters}
    return spread
