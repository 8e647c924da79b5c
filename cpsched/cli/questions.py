"""A book's questions: asked one by one in a terminal, or drafted as a mapping file."""

import shlex
import sys
from collections.abc import Callable, Mapping, Sequence
from itertools import count
from pathlib import Path
from typing import Any, TypeVar

from cpsched.cli.terminal import note, visible
from cpsched.errors import InputError
from cpsched.files import as_path
from cpsched.questions import Answer, Option, Question, with_options

Read = TypeVar("Read")

_MOST_DRAFTED = 200
_DRAFT_LEAD = "A draft: each question below has its likeliest answer. Check them all before you plan with this file."


def is_terminal() -> bool:
    return all(stream is not None and stream.isatty() for stream in (sys.stdin, sys.stderr))


def with_answers(read: Callable[..., Read], path: str, options: Mapping[str, Any], given: Sequence[Option]) -> Read:
    """Ask until the book can be read. The answers, and the `given` options, are saved even if faults remain."""
    answers: list[Answer] = []
    last: Question | None = None
    try:
        while True:
            try:
                return read(**with_options(options, _stated(answers)))
            except InputError as error:
                if last and answers[-1].is_example and error.faults[0].removeprefix(f"{path}: ").startswith("setting "):
                    note(str(error))  # a value that was just typed
                    answers.pop()
                elif error.questions:
                    last = error.questions[0]
                else:
                    raise
                if (answer := _ask(last)) is None:
                    raise
                answers.append(answer)
    finally:
        _save(path, options.get("mapping"), given, _stated(answers))


def _stated(answers: Sequence[Answer]) -> list[Option]:
    return [option for answer in answers for option in answer.in_full or answer.options]


def _typed(prompt: str) -> str | None:
    """None at the end of the input. Standard output may be meant for JSON."""
    print(visible(prompt), end="", file=sys.stderr, flush=True)
    return line.strip() if (line := sys.stdin.readline()) else None


def _ask(question: Question) -> Answer | None:
    note(f"\n{question.place}: {question.text}")
    by_number = {str(number): answer for number, answer in enumerate(question.answers, 1)}
    for number, answer in by_number.items():
        note(f"  {number}. {answer.text}  ({answer.flags})")
    while (reply := _typed("Answer [1]: ")) is not None:
        if (chosen := by_number.get(reply or "1")) is None:
            note(f"Give a number from 1 to {len(by_number)}, or press Ctrl-C to stop.")
        elif not chosen.is_example:
            return chosen
        else:
            value = _typed(f"{chosen.text.capitalize()} [{chosen.options[-1].value}]: ")
            return None if value is None else chosen.with_value(value) if value else chosen
    return None


def _save(path: str, base: str | None, given: Sequence[Option], answered: Sequence[Option]) -> None:
    if not answered:
        return
    from cpsched.sheets import is_lasting, write_mapping

    passing = " ".join(str(option) for option in answered if not is_lasting(option))
    if any(map(is_lasting, answered)):
        target = base or _free_name(as_path(path))
        try:
            write_mapping(target, answered if base else [*given, *answered], base)
            note(f"\nSaved the answers. Next time, add: --mapping {shlex.quote(str(target))} {passing}".rstrip())
        except InputError as error:
            note(f"\nThe answers were not saved: {error}\nThey are: {' '.join(map(str, answered))}")
    elif passing:
        note(f"\nNext time, add: {passing}")


def _free_name(book: Path) -> str:
    book = book if book.name not in ("", "..") else book.resolve()
    names = (book.with_name(f"{book.stem}{f'-{number}' * (number > 1)}.toml") for number in count(1))
    return str(next(name for name in names if not name.exists()))


def draft_mapping(read: Callable[..., object], target: str, options: Mapping[str, Any], given: Sequence[Option]) -> int:
    """Take each question's likeliest answer that lasts, and list the others as comments. Returns their number."""
    from cpsched.sheets import is_lasting, write_mapping

    asked: dict[Question, Answer] = {}
    while len(asked) < _MOST_DRAFTED:
        question = None
        try:
            read(**with_options(options, _stated(list(asked.values()))))
        except InputError as error:
            question = next((each for each in error.questions if each not in asked), None)
            if not (asked or error.questions):
                raise
        if question is None:
            break
        asked[question] = next(each for each in question.answers if all(map(is_lasting, each.options)))
    lines = [_DRAFT_LEAD, 'An option such as --column due=Wanted stands under [columns] as: due = "Wanted"', ""] * bool(
        asked
    )
    for question, taken in asked.items():
        lines += f"{question.place}: {question.text}".splitlines()
        lines += [
            f"  {'taken' if each is taken else '   or'}: {each.flags}  ({each.text})" for each in question.answers
        ]
        lines.append("")
    write_mapping(
        target, [*given, *_stated(list(asked.values()))], options.get("mapping"), "\n".join(map(visible, lines))
    )
    return len(asked)
