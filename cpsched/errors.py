"""The error that bad input raises, the warning of a solver that fails, and help with wording them."""

import difflib
import json
import os
import re
import traceback
import warnings
from collections.abc import Iterable
from itertools import islice

from cpsched.questions import Question

FieldPath = tuple[str | int, ...]

_LEADING_NAME = re.compile(r"^([a-z_]+): ")
_FAULTS_SHOWN = 50
_NAMES_COMPARED = 2000
_NAMES_LISTED = 12
_LONGEST_QUOTE = 80


class Fault(str):
    """A message that names a place and a cure.

    Its `path` leads to the field, as ("jobs", 16, "processing", "mixer1") does; or it is the name of an argument. It is
    empty for a fault of a whole file, and for one in a spreadsheet's cell.
    """

    path: FieldPath

    def __new__(cls, text: str, path: FieldPath | None = None) -> "Fault":
        """Without a `path`, it is the name that leads the text, as in "time_limit: ..."."""
        fault = super().__new__(cls, text)
        if path is None:
            path = text.path if isinstance(text, Fault) else tuple(_LEADING_NAME.findall(text))
        fault.path = path
        return fault


class InputError(ValueError):
    """A problem, schedule, file or argument that cannot be used. Each fault names its place and its cure."""

    def __init__(self, *faults: str, questions: Iterable[Question] = ()) -> None:
        super().__init__(*faults)
        self.faults = tuple(map(Fault, faults))
        self.questions = tuple(questions)
        """What a spreadsheet leaves open, each with its possible answers. The faults then say the same as text."""

    def __str__(self) -> str:
        hidden = len(self.faults) - _FAULTS_SHOWN
        return "\n".join([*self.faults[:_FAULTS_SHOWN], *([f"... and {hidden} more."] if hidden > 0 else [])])

    def within(self, place: object) -> "InputError":
        """The same faults, each led by `place`, which is usually a file."""
        return InputError(*(Fault(f"{place}: {fault}", fault.path) for fault in self.faults))


class NoScheduleError(TimeoutError):
    """No schedule that meets a user's own constraints was found in time, and none was ruled out either."""


class SolverFailureWarning(RuntimeWarning):
    """A part of a solve failed, or ran short of memory. The result has passed the checker all the same."""


def warn_of_failure(part: str, error: Exception, consequence: str) -> None:
    cure = "" if isinstance(error, MemoryError) else " Please report this problem."
    warnings.warn(f"{part} failed ({failure_text(error)}). {consequence}.{cure}", SolverFailureWarning, stacklevel=2)


def failure_text(error: Exception) -> str:
    """An unexpected error and its place, in one line."""
    places = [f", at {os.path.basename(at.filename)}:{at.lineno}" for at in traceback.extract_tb(error.__traceback__)]
    return f"{type(error).__name__}: {' '.join(str(error).split())[:300]}{''.join(places[-1:])}"


def quoted(value: object) -> str:
    """A user's value for a message: text in quotes, control characters spelt out, and never long."""
    text = json.dumps(value[: _LONGEST_QUOTE + 1], ensure_ascii=False) if isinstance(value, str) else repr(value)
    text = "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text[: _LONGEST_QUOTE + 1])
    return text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "..."


def suggestion(name: object, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else the first few."""
    names = list(islice(known, _NAMES_COMPARED))
    by_lower_case = {known_name.lower(): known_name for known_name in names}
    nearest = difflib.get_close_matches(str(name)[:_LONGEST_QUOTE].lower(), by_lower_case, n=1)
    if nearest:
        return f"Did you mean {quoted(by_lower_case[nearest[0]])}?"
    if not names:
        return "Remove it."
    return f"Use one of {', '.join(map(quoted, names[:_NAMES_LISTED]))}{', ...' if names[_NAMES_LISTED:] else '.'}"
