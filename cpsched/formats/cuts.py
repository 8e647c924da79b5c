"""Notes on benchmark files that read as a valid problem, and yet may be cut off. These formats have no end mark."""

import re
import warnings
from collections.abc import Callable

import numpy as np

from cpsched.formats.numbers import Numbers

_LAST_NUMBER = re.compile(r"\s([1-9][0-9]*)\Z")
_FEW_MACHINES = 6


class CutOffWarning(UserWarning):
    """A benchmark file shows signs of being cut off."""


def note_cuts(
    text: str, numbers: Numbers, recognised: str | None, lead: str, on_note: Callable[[str], None] | None
) -> None:
    """`recognised` is the format, unless the user named it. Only a sign of a cut is worth a warning."""
    signs = [each for each in (_short_last_number(text, numbers), _other_beginning(numbers, recognised)) if each]
    for sign in signs:
        if on_note:
            on_note(lead + sign)
        else:
            warnings.warn(lead + sign, CutOffWarning, stacklevel=5)
    if on_note and recognised == "rcmax" and not signs:
        on_note(lead + _doubt("rcmax", "sdst-flowshop without its setups"))


def _short_last_number(text: str, numbers: Numbers) -> str | None:
    last = _LAST_NUMBER.search(text[-20:])
    if last is None or len(last[1]) >= len(str(numbers.values[2:].max())):
        return None
    return f"it ends in {last[1]} with no line break, so that number may be cut off. If it is whole, add a line break."


def _other_beginning(numbers: Numbers, recognised: str | None) -> str | None:
    if recognised not in ("rcmax", "hfs"):
        return None
    rows = numbers.values[2:].reshape(-1, numbers.head(2)[1])
    if recognised == "hfs" and rows[0].max() > max(_FEW_MACHINES, len(rows) // 2):
        return _doubt("hfs", "sdst-flowshop that is cut off")
    if recognised == "rcmax" and len(rows) > 1 and 0 < rows[0].min() <= rows[0].max() < np.median(rows[1:]) / 4:
        return _doubt("rcmax", "hfs without its last row")
    return None


def _doubt(format: str, other: str) -> str:
    return f"it was read as {format}, but {other} would look the same. --format {format} ends this note."
