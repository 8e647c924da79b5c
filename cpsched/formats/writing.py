"""Writes problems and results in the format that the file's name asks for."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from os import PathLike
from pathlib import Path

from cpsched.data.collecting import without_collecting
from cpsched.data.problem import Problem
from cpsched.data.result import Result
from cpsched.errors import InputError, quoted, suggestion
from cpsched.files import (
    AnyPath,
    Writable,
    as_path,
    copying_into,
    filling_folder,
    is_stream,
    name_of,
    replacing,
    write_text,
)
from cpsched.formats import json_text


def result_format(path: AnyPath) -> str:
    """Either "json" or "spreadsheet"."""
    name = as_path(path).name.lower()
    if name.endswith((".xlsx", ".csv")):
        return "spreadsheet"
    if name.endswith((".json", ".json.gz")) or "." not in name:
        return "json"
    raise InputError(f"{_unknown_ending(path)} End the name in .json, .json.gz, .xlsx or .csv.").within(path)


def problem_format(path: AnyPath) -> str:
    """Either "json" or "spreadsheet"; a name without an ending is a folder of CSV files."""
    name = as_path(path).name.lower()
    if name.endswith((".json", ".json.gz")) or ("." not in name and is_stream(as_path(path))):
        return "json"
    if name.endswith(".xlsx") or "." not in name:
        return "spreadsheet"
    cure = "End the name in .json, .json.gz or .xlsx, or give it no ending for a folder of CSV files."
    raise InputError(f"{_unknown_ending(path)} {cure}").within(path)


def _unknown_ending(path: AnyPath) -> str:
    return f"this cannot be written as a {quoted(as_path(path).suffix)} file."


@without_collecting()
def write_result(result: Result, problem: Problem | None, file: AnyPath | Writable, format: str | None = None) -> None:
    """Save a result as JSON, or as a plan in a workbook or CSV file. The problem adds dates and due dates to a plan."""
    with _as_named(file, format, ("json", "xlsx", "csv")) as path:
        if result_format(path) == "json":
            write_text(path, json_text.render(result.to_dict()))
            return
        from cpsched.sheets import write_plan

        with replacing(path) as draft:
            write_plan(result, problem, draft)


def write_problem(problem: Problem, file: AnyPath | Writable, format: str | None = None) -> None:
    """Save a problem as JSON, a workbook or a folder of CSV files."""
    with _as_named(file, format, ("json", "xlsx")) as path:
        if problem_format(path) == "json":
            write_text(path, json_text.render(problem.to_dict()))
            return
        from cpsched.sheets import write_problem as write_sheets

        _write_sheets(path, partial(write_sheets, problem))


def _as_named(file: AnyPath | Writable, format: str | None, known: tuple[str, ...]) -> AbstractContextManager[AnyPath]:
    """A path whose ending tells the format. A file object's is `format`, else that of its name, else JSON."""
    if format is not None and format not in known:
        raise InputError(f"format: this cannot be written as {quoted(format)}. {suggestion(format, known)}")
    if isinstance(file, str | PathLike) or not hasattr(file, "write"):
        if format is not None and not str(file).lower().removesuffix(".gz").endswith(f".{format}"):
            raise InputError(f"format: a path's ending decides it. End the name in .{format}.")
        return nullcontext(file)  # type: ignore[arg-type]
    ending = Path(name_of(file)).suffix.lower().removeprefix(".")
    return copying_into(file, f".{format or (ending if ending in ('xlsx', 'csv') else 'json')}")


def write_template(path: AnyPath) -> None:
    """Save the example to fill in, as a workbook or a folder of CSV files."""
    if as_path(path).suffix.lower() not in (".xlsx", ""):
        cure = "End the name in .xlsx, or give it no ending for a folder of CSV files."
        raise InputError(f"{_unknown_ending(path)} {cure}").within(path)
    from cpsched.sheets import write_template as write_sheets

    _write_sheets(path, write_sheets)


def _write_sheets(path: AnyPath, write: Callable[[Path], None]) -> None:
    from cpsched.sheets import sheet_files

    target = as_path(path)
    with replacing(path) if target.suffix else filling_folder(path) as draft:
        write(draft)
        old_sheets = sheet_files(target, named_only=True) if target.is_dir() else []
        if stale := [old for old in old_sheets if not (draft / old.name).exists()]:
            fault = f"its {quoted(stale[0].name)} would be read as part of this problem"
            raise InputError(f"{fault}. Remove that file, or choose another folder.").within(path)
