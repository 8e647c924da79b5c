"""The results file: a CSV with a row per run. Columns are found by name, so later releases may add their own."""

import csv
import io
import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import MISSING, dataclass, fields
from os import PathLike
from pathlib import Path
from typing import Any

from cpsched.data.fields import plain
from cpsched.errors import InputError, quoted
from cpsched.files import as_path, replacing

VERSION = 1  # rises only if a column changes its meaning
_ESCAPED = ("=", "+", "-", "@", "\t", "\r", "'")  # a spreadsheet would take these for the start of a formula
_SAME = 1e-9

Trace = tuple[tuple[float, float], ...]


@dataclass(frozen=True, kw_only=True)
class Row:
    """One run. docs/reference/bench.md describes the columns."""

    file: str
    method: str
    seed: int
    status: str = "error"
    objective: float | None = None
    reference: float | None = None
    bound: float | None = None
    gap: float | None = None
    seconds: float | None = None
    first_seconds: float | None = None
    best_seconds: float | None = None
    peak_mb: float | None = None
    jobs: int | None = None
    machines: int | None = None
    stages: int | None = None
    time_limit: float
    workers: int
    options: str = ""
    found_by: str = ""
    proved_by: str = ""
    stopped_by: str = ""
    error: str = ""
    digest: str = ""
    release: str = ""
    trace: Trace = ()
    goals: tuple[float, ...] = ()

    @property
    def key(self) -> tuple[object, ...]:
        """Two rows with one key are the same run."""
        return (self.file, self.digest, self.method, self.seed, self.time_limit, self.workers, self.options)

    @property
    def breaks_rules(self) -> bool:
        return self.status in ("infeasible", "unknown")

    @property
    def distance(self) -> float | None:
        """How far the objective is above the reference, as a fraction of it."""
        if self.objective is None or self.reference is None or self.breaks_rules:
            return None
        return distance(self.objective, self.reference)


def distance(value: float, reference: float) -> float:
    if math.isclose(value, reference, rel_tol=_SAME):
        return 0.0
    return (value - reference) / abs(reference) if reference else math.inf


_NAMES = [field.name for field in fields(Row)]
_COLUMNS = ["version", *_NAMES[:6], "distance", *_NAMES[6:]]
_REQUIRED = ["version", *(field.name for field in fields(Row) if field.default is MISSING)]


def _cell(value: object) -> str:
    if isinstance(value, str):
        line = " ".join(value.splitlines())  # one row a line, so that a torn write spoils only the last line
        return "'" + line if line.startswith(_ESCAPED) else line
    if isinstance(value, tuple):
        return " ".join(":".join(map(_cell, each)) if isinstance(each, tuple) else _cell(each) for each in value)
    return "" if value is None else str(plain(value) if isinstance(value, float) else value)


def _value(kind: object, cell: str) -> Any:
    if kind is str:
        return cell.removeprefix("'")
    if kind == Trace:
        return tuple((float(at), float(value)) for at, value in (point.split(":") for point in cell.split()))
    if kind == tuple[float, ...]:
        return tuple(map(float, cell.split()))
    return int(cell) if kind in (int, int | None) else float(cell)


def _row(cells: Mapping[str, str]) -> Row:
    if cells["version"] != str(VERSION):
        raise InputError(f"version {quoted(cells['version'])} is not a known results version. Upgrade cpsched.")
    values = {}
    for field in fields(Row):
        cell = cells.get(field.name) or ""
        try:
            if cell or field.default is MISSING:
                values[field.name] = _value(field.type, cell)
        except ValueError:
            raise InputError(f"{field.name} is {quoted(cell)}, which cannot be read. Delete the line.") from None
    return Row(**values)


class ResultsFile:
    """The rows that a file holds, to which more can be added. A file of another kind is refused, and left alone."""

    def __init__(self, path: str | PathLike[str]) -> None:
        self.path = as_path(path)
        self.rows: list[Row] = []
        self._columns: list[str] = []
        self._records: list[dict[str, str]] = []
        self._torn = False
        try:
            if self.path.exists() and not self.path.is_file():
                raise InputError(f"{path}: this is not a plain file, so it cannot keep results. Give a file name.")
            if self.path.exists():
                self._load(self.path.read_bytes())
        except OSError as error:
            raise InputError(f"{path}: cannot be read ({error.strerror}). Choose another results file.") from None

    def _load(self, content: bytes) -> None:
        if not content:
            return
        self._torn = not content.endswith(b"\n")
        try:
            reader = csv.DictReader(io.StringIO(content.decode("utf-8-sig", "surrogateescape"), newline=""))
            self._columns = list(reader.fieldnames or ())
            self._records = list(reader)
        except csv.Error:
            self._columns = []
        if not set(_REQUIRED) <= set(self._columns):
            raise InputError(f"{self.path}: this is not a results file of cpsched bench. Choose another name.")
        if self._torn:
            del self._records[-1:]  # a write that was cut short
        for number, cells in enumerate(self._records, 2):
            try:
                self.rows.append(_row(cells))
            except InputError as error:
                raise error.within(f"{self.path}, line {number}") from None

    def prepare(self) -> None:
        """Make sure that rows can be added, before any run is spent."""
        missing = [name for name in _COLUMNS if name not in self._columns]
        self._columns += missing
        if missing or self._torn:
            with replacing(self.path) as draft:
                self._write(draft, "w", [dict(zip(self._columns, self._columns, strict=True)), *self._records])
            self._torn = False
        self._write(self.path, "a", [])

    def add(self, row: Row) -> None:
        cells = {name: _cell(getattr(row, name)) for name in _COLUMNS[1:]}
        self._write(self.path, "a", [{"version": str(VERSION), **cells}])
        self.rows.append(row)

    def _write(self, path: Path, mode: str, records: Iterable[Mapping[str, str]]) -> None:
        try:
            with path.open(mode, encoding="utf-8", errors="surrogateescape", newline="") as file:
                csv.DictWriter(file, self._columns, extrasaction="ignore", lineterminator="\n").writerows(records)
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise InputError(f"{self.path}: cannot be written ({error.strerror}). Choose another place.") from None


def read_rows(path: str | PathLike[str]) -> list[Row]:
    """The runs in a results file. Of a run that was repeated, only the last row counts."""
    if not as_path(path).is_file():
        raise InputError(f"{path}: there is no such file. Give a results file of cpsched bench.")
    return list({row.key: row for row in ResultsFile(path).rows}.values())
