"""A folder of problem files, and what its best.csv says of them."""

import csv
import hashlib
import io
import math
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from os import PathLike
from pathlib import Path

from cpsched.data.natural_order import natural_order
from cpsched.errors import InputError, quoted, suggestion
from cpsched.files import as_path, load_text

_INFEASIBLE = "infeasible"
_NOT_PROBLEMS = {".csv", ".md", ".html", ".png", ".svg", ".pdf", ".py", ".log"}


@dataclass(frozen=True)
class Instance:
    path: Path
    format: str | None = None
    best: float | None = None
    optimal: bool = False
    reference: float | None = None
    infeasible: bool = False
    """No schedule keeps its rules."""
    goals: tuple[float, ...] = ()
    """With ranked goals, each one's value in the best known schedule."""

    def digest(self) -> str:
        """Tells a file from a changed one of the same name."""
        try:
            with self.path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()[:16]
        except OSError:
            return ""  # its run reports why


def instances_in(
    folder: str | PathLike[str],
    patterns: Sequence[str] = (),
    reference: str | None = None,
    unproven: bool = False,
    sample: int | None = None,
) -> list[Instance]:
    """The files that best.csv lists, in its order, and then the folder's other problem files."""
    folder = as_path(folder)
    try:
        names = sorted((path.name for path in folder.iterdir() if _may_be_problem(path)), key=natural_order)
    except OSError as error:
        raise InputError(f"{folder}: cannot be listed ({error.strerror}). Give a folder of problem files.") from None
    listed = _listed(folder / "best.csv", reference)
    found = [*listed.values(), *(Instance(folder / name) for name in names if name not in listed)]
    if not found:
        raise InputError(f"{folder}: there is no problem file here. Give the folder that holds the files themselves.")
    chosen = [
        each
        for each in found
        if any(fnmatchcase(each.path.name, pattern) for pattern in patterns or ["*"])
        and not (unproven and each.optimal)
    ]
    if not chosen:
        kind, wanted = "unproven file" if unproven else "file", " or ".join(map(quoted, patterns or ["*"]))
        raise InputError(f"{folder}: no {kind} matches {wanted}. Names look like {quoted(found[0].path.name)}.")
    if sample is None or sample >= len(chosen):
        return chosen
    return [chosen[(2 * part + 1) * len(chosen) // (2 * sample)] for part in range(sample)]


def _may_be_problem(path: Path) -> bool:
    aside = path.name.startswith((".", "~$")) or path.stem.upper() in ("README", "LICENSE", "LICENCE")
    return not aside and path.suffix.lower() not in _NOT_PROBLEMS and path.is_file()


def _listed(path: Path, reference: str | None) -> dict[str, Instance]:
    if not path.exists():
        if reference is not None:
            raise InputError(f"{path}: there is no such file, so no column {quoted(reference)}. Add the file.")
        return {}
    try:
        reader = csv.DictReader(io.StringIO(load_text(path), newline=""), restval="")
        reader.fieldnames = columns = [name.strip() for name in reader.fieldnames or ()]
        records = [(reader.line_num, {name: cells[name].strip() for name in columns}) for cells in reader]
    except csv.Error as error:
        raise InputError(f"{path}: cannot be read ({error}). Save it as CSV in UTF-8.") from None
    if "file" not in columns:
        raise InputError(f'{path}: there is no column "file". Start the file with the line: file,format,best,optimal')
    if reference is not None and reference not in columns:
        values = [name for name in columns if name not in ("file", "format", "optimal", "goals")]
        raise InputError(f"{path}: there is no column {quoted(reference)}. {suggestion(reference, values)}")
    listed: dict[str, Instance] = {}
    for line, cells in records:
        name, place = cells["file"], f"{path}, line {line}"
        if not any(cells.values()):
            continue
        if name in listed or name in ("", "..") or Path(name).name != name:
            raise InputError(f"{place}: {quoted(name)} will not do. Name each file of this folder at most once.")
        best, chosen = (_number(cells.get(each, ""), f"{place}, {each}") for each in ("best", reference or "best"))
        optimal = cells.get("optimal", "").lower() == "yes"
        infeasible = cells.get("best", "").lower() == _INFEASIBLE
        goals = tuple(_number(each, f"{place}, goals") or 0 for each in cells.get("goals", "").split())
        format = cells.get("format") or None
        listed[name] = Instance(path.parent / name, format, best, optimal, chosen, infeasible, goals)
    return listed


def _number(cell: str, place: str) -> float | None:
    if cell.lower() in ("", _INFEASIBLE):
        return None
    try:
        if math.isfinite(float(cell)):
            return float(cell)
    except ValueError:
        pass
    raise InputError(f"{place}: {quoted(cell)} is not a number. Give one, or leave it empty.")
