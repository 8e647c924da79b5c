"""What all the tables of one reading share: the settings, and the faults, notes and questions so far."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import islice
from typing import TYPE_CHECKING, Any

from cpsched.errors import InputError, quoted
from cpsched.questions import Answer, Option, Question
from cpsched.sheets.cells.names import loosely, near_pair
from cpsched.sheets.cells.sheet import Cell, Shown, text_of
from cpsched.sheets.cells.timeline import Timeline
from cpsched.sheets.cells.vocabulary import value_key
from cpsched.sheets.mapping.choices import CHOICES
from cpsched.sheets.mapping.fields import Kind

if TYPE_CHECKING:
    from cpsched.sheets.mapping.table import Column, Table

OnNote = Callable[[str], None]
Convert = Callable[["Column", Cell], Any]

_FAULTS_PER_COLUMN = 20  # so that one bad column does not bury the faults of the others
_MOST_QUESTIONS = 40


class SheetWarning(UserWarning):
    """Something in a spreadsheet was left out, or read in a way that its author should know of."""


def samples(cells: Iterable[Cell], most: int = 3) -> str:
    """The first few, for a message."""
    texts = []
    for cell in islice(cells, most + 1):
        if isinstance(cell, Shown):
            texts.append(f"{cell * 100:g}%" if cell.word == "%" else f"{text_of(cell)} {cell.word[:20]}")
        else:
            is_bare = not isinstance(cell, str) or cell.isdecimal()
            texts.append(text_of(cell)[:40] or "an error" if is_bare else quoted(text_of(cell)[:40]))
    return ", ".join([*texts[:most], *["..."] * len(texts[most:])])


def setting_answer(text: str, name: str, value: str, *, is_example: bool = False) -> Answer:
    return Answer(text, (Option("setting", name, value),), is_example)


def key_of(setting: str, value: str) -> str:
    """Under which `settings` has a setting that is about one value, such as "status On hold"."""
    return f"{setting} {value_key(value)}"


@dataclass
class Context:
    settings: dict[str, Any] = field(default_factory=dict)
    timeline: Timeline = field(default_factory=lambda: Timeline(None, None))
    is_saved: bool = False
    """Whether cpsched saved the book, so that each cell means just what it says."""
    follows_conventions: bool = False
    """Whether the book was made for cpsched, so that 1:30 is an hour and a half."""
    is_plan: bool = False
    tables: list["Table"] = field(default_factory=list)
    converters: dict[Kind, Convert] = field(default_factory=dict)
    """For the kinds of cell that name machines, jobs or tools, once those are known."""
    bare_lengths: dict["Column", None] = field(default_factory=dict)
    """The columns in which a length was a number with no unit beside it."""
    has_clock: bool = False
    """Whether any time was a date, or had a unit."""
    undated: dict[str, tuple[str, date | None]] = field(default_factory=dict)
    """The places that need a start, while there is none: each with sample cells, and a date that would do."""
    faults: list[str] = field(default_factory=list)
    notes: dict[str, str] = field(default_factory=dict)
    questions: dict[str, Question] = field(default_factory=dict)
    _spellings: dict[tuple[str, str], str] = field(default_factory=dict)
    _counts: Counter[str] = field(default_factory=Counter)

    def fault(self, place: str, fault: str | Callable[[], str], group: str | None = None) -> None:
        """Only the first few faults of a `group` are spelt out; give a function if the wording is costly."""
        if group is not None:
            self._counts[group] += 1
            if self._counts[group] > _FAULTS_PER_COLUMN:
                return
        self.faults.append(f"{place}: {fault if isinstance(fault, str) else fault()}")

    def note(self, note: str, topic: str | None = None) -> None:
        self.notes.setdefault(topic or note, note)

    def ask(self, place: str, text: str, answers: Iterable[Answer], topic: str | None = None) -> None:
        """One question on a topic is enough. Without any answer to offer, it is a fault."""
        if (topic := topic or f"{place}: {text}") in self.questions or len(self.questions) >= _MOST_QUESTIONS:
            return
        if offered := tuple(answers):
            self.questions[topic] = Question(place, text, offered)
        elif f"{place}: {text}" not in self.faults:
            self.fault(place, text, topic)

    def choose(
        self,
        setting: str,
        place: str,
        text: str,
        *,
        of: str = "",
        only: Sequence[str] = (),
        more: Sequence[Answer] = (),
        leads: bool = False,
    ) -> str:
        """The value of one of the CHOICES. If none is stated, ask; the likeliest serves to read on.

        `more` answers are offered too, and first if that `leads`.
        """
        key, values = key_of(setting, of) if of else setting, only or list(CHOICES[setting])
        if key not in self.settings:
            name = " ".join([setting, *(of.replace("=", " ").split() or [])])
            is_flag = setting in ("dates", "decimal")
            options = (Option(setting, "", value) if is_flag else Option("setting", name, value) for value in values)
            own = [Answer(CHOICES[setting][each.value], (each,)) for each in options]
            self.ask(place, text, [*more, *own] if leads else [*own, *more], key)
        return str(self.settings.get(key, values[0]))

    def spelt(self, kind: str, name: str) -> str:
        """As the book first spells this name of a group, a person or the like: "White" is "white"."""
        return name if self.is_saved else self._spellings.setdefault((kind, loosely(name)), name)

    def mind_spelling(self, place: str, used: Iterable[str], unused: Iterable[str]) -> None:
        """What is said under a misspelt name would be lost without a word. A fault often names it better."""
        if not (self.is_saved or self.faults or "near names" in self.settings) and (pair := near_pair(used, unused)):
            text = f"it has {quoted(pair[1])}, which is like {quoted(pair[0])}. If they are one, spell it one way."
            self.choose("near names", place, text)

    def error(self, source: object = None) -> InputError | None:
        """While there are questions, faults are held back: most would go with the answers."""
        questions = [
            each if source is None else replace(each, place=f"{source}: {each.place}".removesuffix(": "))
            for each in self.questions.values()
        ]
        if questions:
            return InputError(*map(str, questions), questions=questions)
        more = (
            f"{group}: there are {count - _FAULTS_PER_COLUMN:,} more faults here."
            for group, count in self._counts.items()
            if count > _FAULTS_PER_COLUMN
        )
        error = InputError(*self.faults, *more)
        return None if not self.faults else error if source is None else error.within(source)

    def conclude(self, on_note: OnNote | None, source: object = None) -> None:
        """Hand over the notes, which often explain a fault, and then raise the questions or the faults."""
        lead = "" if source is None else f"{source}: "
        for note in () if self.questions else self.notes.values():
            if on_note is None:
                warnings.warn(lead + note, SheetWarning, stacklevel=4)
            else:
                on_note(lead + note)
        if error := self.error(source):
            raise error
