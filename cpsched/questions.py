"""What a book leaves open, and the options that settle it."""

import re
import shlex
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

_PLAIN, _SAFE_IN_QUOTES = re.compile(r"[\w.:-]+"), re.compile(r'[^"$`\\!]*')


class Option(NamedTuple):
    """One option of the command, as ("column", "due", "Wanted") or ("start", "", "now")."""

    flag: str
    key: str
    value: str

    def __str__(self) -> str:
        text = f"{self.key}={self.value}" if self.key else self.value
        is_quoted = _SAFE_IN_QUOTES.fullmatch(text) and not _PLAIN.fullmatch(text)
        return f"--{self.flag} " + (f'"{text}"' if is_quoted else shlex.quote(text))


def with_options(given: Mapping[str, Any], options: Iterable[Option]) -> dict[str, Any]:
    """The keyword arguments of `cpsched.read`, with these options added."""
    merged = dict(given)
    for flag, key, value in options:
        if flag == "setting":
            merged["settings"] = {**(merged.get("settings") or {}), key: value}
        elif key:  # a sheet or a column, which can mean only one thing
            names = {}
            for other, listed in (merged.get(f"{flag}s") or {}).items():
                is_rival = other.rpartition(".")[0] == key.rpartition(".")[0]
                listed = [listed] if isinstance(listed, str) else listed
                if kept := [name for name in listed if name != value or not is_rival]:
                    names[other] = kept
            merged[f"{flag}s"] = names | {key: [*names.get(key, ()), value]}
        else:
            merged[flag.replace("-", "_")] = int(value) if flag == "machines" and value.isdecimal() else value
    return merged


@dataclass(frozen=True)
class Answer:
    text: str
    """In words."""
    options: tuple[Option, ...]
    """What states it."""
    is_example: bool = False
    """Whether the last option's value only stands for one that the user gives, such as a date."""
    in_full: tuple[Option, ...] = ()
    """For a sweeping option, the same said of each thing, so that a mapping does not cover next week's new column."""

    @property
    def flags(self) -> str:
        """As it is typed after the command."""
        return " ".join(map(str, self.options))

    def with_value(self, value: str) -> "Answer":
        """With the user's own value in place of the example."""
        return replace(self, options=(*self.options[:-1], self.options[-1]._replace(value=value)))

    def added_to(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """Keyword arguments for `cpsched.read`: these, and the answer."""
        return with_options(options, self.in_full or self.options)


@dataclass(frozen=True)
class Question:
    place: str
    text: str
    answers: tuple[Answer, ...]
    """The likeliest first."""

    def __str__(self) -> str:
        width = min(max(len(answer.flags) for answer in self.answers), 48)
        answers = (f"  {answer.flags:{width}}  {answer.text}" for answer in self.answers)
        return "\n".join([f"{self.place}: {self.text}" if self.place else self.text, *answers])
