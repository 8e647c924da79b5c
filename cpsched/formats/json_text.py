"""JSON, read strictly and written one record to a line."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from cpsched.errors import InputError, quoted
from cpsched.limits import (
    MAX_ALL_SPANS,
    MAX_JOB_MACHINE_PAIRS,
    MAX_JOBS,
    MAX_MATRIX_CELLS,
    MAX_NESTING,
    MAX_OPERATIONS,
    MAX_PREDECESSORS,
)

# About ten for a job, three for a step and one for its pin; and the rows of setup tables.
PROBLEM_CONTAINERS = 10 * MAX_JOBS + 4 * MAX_OPERATIONS + MAX_PREDECESSORS + MAX_ALL_SPANS
RESULT_CONTAINERS = MAX_JOB_MACHINE_PAIRS + 3  # one for each operation
_MAX_VALUES = MAX_MATRIX_CELLS + 2 * MAX_JOB_MACHINE_PAIRS + 10 * MAX_JOBS
_ESCAPE = re.compile(rb"\\.", re.DOTALL)
_STRING = re.compile(rb'"[^"]*+"?')
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{},"'))
_FAULTS_LISTED = 50


class _Repeating(dict[str, Any]):
    """An object in which some keys came twice."""

    repeated: list[str]


def parse(text: str, most_containers: int) -> Any:
    _check_structure(text, most_containers)
    found_repeats = False

    def build(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        nonlocal found_repeats
        if len(built := dict(pairs)) == len(pairs):
            return built
        found_repeats, marked = True, _Repeating(built)
        marked.repeated = [key for key, count in Counter(key for key, _ in pairs).items() if count > 1]
        return marked

    try:
        document = json.loads(text, object_pairs_hook=build)
    except json.JSONDecodeError as error:
        before = text[: error.pos].rstrip()
        if before.endswith(",") and text.startswith(("]", "}"), error.pos):  # Python before 3.13 blames the bracket
            error = json.JSONDecodeError(error.msg, text, len(before) - 1)
        raise InputError(f"line {error.lineno}, column {error.colno}: {_syntax_fault(error)}") from None
    except ValueError:
        raise InputError("a number has thousands of digits. Give a shorter one.") from None
    if found_repeats:
        raise InputError(*islice(_repeats(document, ()), _FAULTS_LISTED))
    return document


def _check_structure(text: str, most_containers: int) -> None:
    """Apply the limits to the punctuation alone, before any list is built."""
    marks = _ESCAPE.sub(b"", text.encode("utf-8", "replace")).translate(None, _NOT_STRUCTURE)
    marks = _STRING.sub(b"", marks.replace(b'""', b""))  # few strings hold punctuation, and the others go quicker
    brackets = marks.replace(b",", b"")
    opening = np.isin(np.frombuffer(brackets, np.uint8)[: 2 * most_containers], list(b"[{"))
    if np.cumsum(np.where(opening, np.int8(1), np.int8(-1)), dtype=np.int32).max(initial=0) > MAX_NESTING:
        raise InputError(f"its brackets are nested deeper than the limit of {MAX_NESTING}. Check that they are closed.")
    for count, limit, things in (
        (len(brackets) // 2, most_containers, "lists and objects"),
        (len(marks) - len(brackets), _MAX_VALUES, "values"),
    ):
        if count > limit:
            raise InputError(f"{count:,} {things} are more than the limit of {limit:,}. Split the problem.")


def _syntax_fault(error: json.JSONDecodeError) -> str:
    rest = error.doc[error.pos :].strip()
    if not rest or error.msg.startswith("Unterminated string"):
        return "the JSON ends too early. It may be cut off; get the whole file again, or close its brackets."
    if re.match(r",\s*[\]}]", rest):
        return "JSON allows no comma before a closing bracket. Remove it."
    if rest.startswith(("//", "/*", "#")):
        return "JSON allows no comments. Remove it."
    if rest[0] in "'“”„‘’":
        return 'JSON needs straight double quotes. Use ".'
    return f"this is not valid JSON ({error.msg.removesuffix(' at')} at {quoted(rest[:20])}). Correct the text there."


def _repeats(value: object, place: tuple[str, ...]) -> Iterator[str]:
    if isinstance(value, _Repeating):
        for key in value.repeated:
            yield f"{', '.join(place)}{': ' if place else ''}{quoted(key)} is a duplicate key. Keep one of them."
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _repeats(item, (*place, quoted(key).strip('"')))
    elif isinstance(value, list):
        for number, item in enumerate(value, 1):
            if isinstance(item, dict):
                yield from _repeats(item, (*place, quoted(item["id"]) if "id" in item else f"entry {number}"))


def render(document: dict[str, Any]) -> str:
    """ASCII only, so that it reads the same in any terminal and code page."""
    fields = (f"  {json.dumps(key)}: {_field(value)}" for key, value in document.items())
    return "{\n" + ",\n".join(fields) + "\n}\n"


def _field(value: object) -> str:
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return "[\n" + ",\n".join(f"    {_record(record)}" for record in value) + "\n  ]"
    return json.dumps(value)


def _record(record: dict[str, Any]) -> str:
    if "times" not in record:
        return json.dumps(record)
    texts = {key: _matrix(value) if key in ("times", "costs") else json.dumps(value) for key, value in record.items()}
    return "{" + ", ".join(f"{json.dumps(key)}: {text}" for key, text in texts.items()) + "}"


def _matrix(rows: list[Any]) -> str:
    return "[\n" + ",\n".join(f"      {json.dumps(row)}" for row in rows) + "\n    ]"
