"""Recognises a file's format from its content, and hands it to that format's reader."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from cpsched.data.collecting import without_collecting
from cpsched.data.entries import Plan, plan_from
from cpsched.data.problem import Problem
from cpsched.errors import InputError, quoted, suggestion
from cpsched.files import AnyPath, Loaded, Readable, as_path, as_source, decode, load_bytes, naming
from cpsched.formats import fjsp, hfs, jobshop, json_text, rabadi, rcmax, sdst_flowshop, vallada
from cpsched.formats.cuts import note_cuts
from cpsched.formats.numbers import Numbers
from cpsched.formats.recognition import recognise

_NUMBER_READERS = {
    "rabadi": rabadi.parse,
    "hfs": hfs.parse,
    "sdst-flowshop": sdst_flowshop.parse,
    "rcmax": rcmax.parse,
    "jobshop": jobshop.parse,
    "fjsp": fjsp.parse,
}
FORMATS = ("json", "spreadsheet", "vallada", *_NUMBER_READERS)

_WORKBOOK_MAGIC = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_SHEET_SUFFIXES = {".csv", ".tsv", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"}
_SHEET_OPTIONS = {"machines": "machines", "start": "start", "time_unit": "time-unit", "mapping": "mapping"}
_SHEET_OPTIONS |= {"sheets": "sheet", "columns": "column", "settings": "setting"}
_SAMPLE = 4096  # characters that decide the format
_JSON_START = re.compile(r'\s*+(\{\s*+["}]|\[\s*+[\[\]{])')
_COMMENTS = re.compile(r"\s*+(#[^\t\n\r]*+\s++)++(?=[0-9]++\s++[0-9])")  # above the job shops of some collections
_HEADINGS = re.compile(r"[^\W\d_]{2}[^\n]{0,200}[,;\t]")


def read(
    path: AnyPath | Readable,
    format: str | None = None,
    *,
    machines: int | None = None,
    start: str | None = None,
    time_unit: str | None = None,
    dates: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheets: Mapping[str, str | Sequence[str]] | None = None,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    settings: Mapping[str, Any] | None = None,
    mapping: AnyPath | None = None,
    on_note: Callable[[str], None] | None = None,
) -> Problem:
    """Read a problem from JSON, a benchmark file, a workbook, a CSV file of jobs or a folder of CSV files.

    `path` may also be a binary file object.
    The format is recognised from the content, unless `format` names it. `encoding` names the code page of text that is
    not Unicode. The other options are for spreadsheets: a number of identical `machines`, what time 0 and 1 are
    (`start`, `time_unit`), how to read `dates` ("dmy" or "mdy") and the `decimal` sign ("point" or "comma"), and where
    remarks such as ignored columns, or signs that a file is cut off, go (`on_note`; they are warnings without it).

    `sheets` and `columns` name those that are not recognised, as {"jobs": "Export"} and {"due": "Req. Date"}.
    `settings` win over the Settings sheet. A `mapping` file holds all three.
    """
    options = {"machines": machines, "start": start, "time_unit": time_unit, "dates": dates, "decimal": decimal}
    names = {"sheets": sheets, "columns": columns, "settings": settings, "mapping": mapping}
    return read_with_format(as_source(path), format, encoding=encoding, on_note=on_note, **options, **names)[0]


def is_spreadsheet(path: AnyPath, format: str | None = None, encoding: str | None = None) -> bool:
    return format == "spreadsheet" or _text_unless_spreadsheet(path, format, encoding) is None


def read_with_format(path: AnyPath, format: str | None = None, **options: Any) -> tuple[Problem, str]:
    """The problem, and the format that it was read as. `options` are those of `read`."""
    if format is not None and format not in FORMATS:
        raise InputError(f"format: there is no format {quoted(format)}. {suggestion(format, FORMATS)}")
    text = None if format == "spreadsheet" else _text_unless_spreadsheet(path, format, options.get("encoding"))
    if text is None:
        from cpsched.sheets import read_problem

        return read_problem(path, **options), "spreadsheet"
    with naming(path):
        for name, flag in _SHEET_OPTIONS.items():
            if options.get(name) is not None:
                raise InputError(f"--{flag} is for spreadsheets, and this is none. Leave it out.")
        return _parse(text, format, path, options.get("on_note"))


def read_schedule(file: AnyPath | Readable, problem: Problem, **options: Any) -> Plan:
    """The operations of a result in JSON, or of a plan in a workbook or CSV file.

    `options` are `dates`, `decimal`, `encoding` and `on_note`, as for `read`.
    """
    path = as_source(file)
    text = _text_unless_spreadsheet(path, None, options.get("encoding"))
    if text is None:
        from cpsched.sheets import read_plan

        return read_plan(path, problem, **options)
    with naming(path):
        if not text.lstrip().startswith(("{", "[", "//", "/*")):
            raise InputError("this is not a schedule. Give a result in JSON, or a plan as a workbook or CSV file.")
        document = json_text.parse(text, json_text.RESULT_CONTAINERS)
        if isinstance(document, dict) and "jobs" in document and "operations" not in document:
            raise InputError("this is a problem, not a schedule. Give a file that `cpsched solve -o` wrote.")
        return plan_from(document, problem)


def _suffix(path: AnyPath) -> str:
    return os.path.splitext(os.fspath(path).lower().removesuffix(".gz"))[1]


def _text_unless_spreadsheet(path: AnyPath, format: str | None, encoding: str | None) -> str | None:
    if format is None and os.path.isdir(as_path(path)):
        return None
    data = load_bytes(path)
    if format is None and _is_spreadsheet(data, _suffix(path)):
        if not (isinstance(path, Loaded) or as_path(path).is_file()):  # its reader would open the pipe again
            raise InputError(f"{path}: a spreadsheet cannot be recognised from a pipe. Save it as a file first.")
        return None
    with naming(path):
        text = decode(data, encoding)
        if not text or text.isspace():
            raise InputError("it is empty. Check that it was saved or copied in full.")
    return text


def _is_spreadsheet(data: bytes, suffix: str) -> bool:
    if data.startswith(_WORKBOOK_MAGIC):
        return True
    sample = decode(data[:_SAMPLE], errors="replace").lstrip()
    if suffix in _SHEET_SUFFIXES:
        return not _JSON_START.match(sample)
    # Excel's "Unicode text" and other exports end in .txt, like the benchmark files.
    starts_otherwise = sample[:1] in "{[0123456789" or "\0" in sample or bool(_COMMENTS.match(sample))
    return suffix != ".json" and not starts_otherwise and "SSD\n" not in sample and bool(_HEADINGS.search(sample))


@without_collecting()
def _parse(text: str, format: str | None, path: AnyPath, on_note: Callable[[str], None] | None) -> tuple[Problem, str]:
    if comments := _COMMENTS.match(text):
        text = "\n" * comments[0].count("\n") + text[comments.end() :]
    if format is None:
        first = text.lstrip()[0]
        if first in "{[" or (_suffix(path) == ".json" and not first.isdigit()):
            format = "json"
        elif vallada.recognises(text):
            format = "vallada"
        elif first not in "+-0123456789":
            raise InputError(f"it starts with {quoted(text.lstrip()[:20])}, like no known format. Give {_listed()}.")
    if format == "json":
        return _problem_from_json(text), format
    if format == "vallada":
        return vallada.parse(text), format
    if format in (None, "fjsp") and (plain := fjsp.without_decimal_average(text)):
        numbers = Numbers(plain)
        if format or numbers.has_rows(0, 1, 3) or not fjsp.walk(numbers).fault:
            text, format = plain, "fjsp"
    numbers = Numbers(text)
    found = format or recognise(numbers)
    problem = _NUMBER_READERS[found](numbers)
    note_cuts(text, numbers, None if format else found, f"{path}: ", on_note)
    return problem, found


def _listed() -> str:
    return f"{', '.join(FORMATS[:-1])} or {FORMATS[-1]}"


def _problem_from_json(text: str) -> Problem:
    document = json_text.parse(text, json_text.PROBLEM_CONTAINERS)
    if not isinstance(document, dict):
        raise InputError('this JSON is not a problem. Give an object with "machines" and "jobs".')
    if "operations" in document and "jobs" not in document:
        raise InputError("this is a result, not a problem. Give the file with the jobs and machines.")
    return Problem.model_validate(document)
