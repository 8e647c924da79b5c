"""Plain text for a terminal. Whatever a name holds is shown, and never obeyed."""

import sys
import unicodedata
from collections.abc import Iterable, Sequence

VIOLATIONS, BAD_INPUT, INTERRUPTED, CLOSED_PIPE = 1, 2, 130, 141  # exit statuses


def visible(text: object) -> str:
    """One line, with control characters spelt out."""
    line = str(text)
    if line.isprintable():
        return line
    return "".join(
        char if char.isprintable() or unicodedata.category(char) == "Zs" else ascii(char)[1:-1] for char in line
    )


def _lines(text: str) -> str:
    return "\n".join(map(visible, text.split("\n")))


def say(text: str = "") -> None:
    """Print to standard output."""
    print(_lines(text), flush=True)


def note(text: str) -> None:
    """Print to standard error."""
    print(_lines(text), file=sys.stderr, flush=True)


def figure(number: float) -> str:
    """A number for reading: at most four decimals, or four digits of a small one."""
    return f"{number:.4g}" if 0 < abs(number) < 1 else f"{number:.4f}".rstrip("0").rstrip(".")


def percent(fraction: float) -> str:
    """A gap. Only a closed one reads as zero."""
    return "<0.01%" if 0 < fraction < 1e-4 else f"{fraction:.2%}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(0 if unicodedata.combining(char) else 1 + (unicodedata.east_asian_width(char) in "WF") for char in text)


def table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Aligned columns, under `headers` if there are any."""
    lines = [[visible(cell) for cell in row] for row in (*([headers] if headers else []), *rows)]
    widths = [max(map(_width, column)) for column in zip(*lines, strict=True)]
    padded = ((cell + " " * (width - _width(cell)) for cell, width in zip(line, widths, strict=True)) for line in lines)
    return "\n".join("  ".join(cells).rstrip() for cells in padded)
