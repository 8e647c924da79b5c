"""Builds spreadsheets for tests, with other code than the product's."""

import zipfile
from collections.abc import Callable
from pathlib import Path

import openpyxl
import pytest

from cpsched import InputError, Problem, Question
from cpsched.sheets import read_problem


def workbook(path: Path, edit: Callable[[openpyxl.Workbook], object] | None = None, **sheets: list) -> Path:
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    if edit:
        edit(book)
    book.save(path)
    return path


def folder(path: Path, **sheets: str) -> Path:
    for title, text in sheets.items():
        (path / f"{title}.csv").write_text(text, "utf-8")
    return path


def rewrite(path: Path, part: str, old: str, new: str) -> None:
    """Replace text in one part of a zipped workbook."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert old.encode() in parts[part]
    parts[part] = parts[part].replace(old.encode(), new.encode())
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)


def read(path: Path, machines: int | None = None, answers: tuple = (), **options: object) -> tuple[Problem, str]:
    """The problem, and the notes as one text. Each of `answers` is a part of an option that a question must offer."""
    notes: list[str] = []
    options = options | {"machines": machines}
    for wanted in answers:
        offered = [answer for question in questions(path, **options) for answer in question.answers]
        chosen = [answer for answer in offered if wanted in answer.flags]
        assert chosen, [answer.flags for answer in offered]
        options = chosen[0].added_to(options)
    return read_problem(path, on_note=notes.append, **options), "\n".join(notes)


def questions(path: Path, **options: object) -> tuple[Question, ...]:
    try:
        read_problem(path, on_note=len, **options)
    except InputError as error:
        return error.questions
    return ()


def faults(path: Path, machines: int | None = None, **options: object) -> list[str]:
    with pytest.raises(InputError) as caught:
        read(path, machines, **options)
    return [fault.removeprefix(f"{path}: ") for fault in caught.value.faults]


def book(path: Path, machines: int | None = None, options: dict | None = None, **sheets: str) -> tuple[Problem, str]:
    """Read a folder of CSV files, whose rows are given with " / " between them and their cells with "|"."""
    return read(typed_folder(path, **sheets), machines, **(options or {}))


def typed_folder(path: Path, **sheets: str) -> Path:
    return folder(path, **{title: text.replace(" / ", "\n").replace("|", "\t") for title, text in sheets.items()})


def refusal(path: Path, machines: int | None = None, options: dict | None = None, **sheets: str) -> str:
    with pytest.raises(InputError) as caught:
        book(path, machines, options, **sheets)
    (fault,) = caught.value.faults
    return fault


def of_jobs(problem: Problem, field: str) -> list:
    return [job.get(field) for job in problem.to_dict()["jobs"]]
