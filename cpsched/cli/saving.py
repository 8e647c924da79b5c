"""Saves a result, during the solve and after it. What cannot go where it was meant to goes somewhere else."""

import os
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from cpsched.cli.interrupts import unless_gone
from cpsched.cli.terminal import note
from cpsched.errors import InputError, failure_text
from cpsched.files import as_path, is_stream

if TYPE_CHECKING:
    from cpsched.data.result import Result


class Saver:
    def __init__(self, outputs: Sequence[str], charts: Sequence[str], colour_by: str | None = None) -> None:
        self._outputs, self._charts, self._colour_by = outputs, charts, colour_by
        self._rescues: dict[str, Path] = {}
        self._reported: set[str] = set()

    def checkpoint(self, result: "Result") -> None:
        for path in self._outputs:
            if not is_stream(as_path(path)) and (fault := self._save_plan(result, path)) not in {None, *self._reported}:
                self._reported.add(str(fault))
                with unless_gone():
                    note(f"note: {fault}")

    def save(self, result: "Result") -> dict[str, str]:
        """The fault of each path that could not be written. One that fails does not cost the others."""
        faults = {path: self._save_plan(result, path) for path in self._outputs}
        faults |= {path: _fault_of(partial(result.gantt, colour_by=self._colour_by), path) for path in self._charts}
        return {path: fault for path, fault in faults.items() if fault}

    def _save_plan(self, result: "Result", path: str) -> str | None:
        earlier = self._rescues.get(path)
        if (fault := _fault_of(result.write, path)) is None:
            if earlier:
                with suppress(OSError):
                    self._rescues.pop(path).unlink()
            return None
        for refuge in _refuges(as_path(path), earlier):
            if _fault_of(result.write, str(refuge)) is None:
                self._rescues[path] = refuge
                return f"{fault} The plan is saved as {refuge} instead."
        return fault


def _fault_of(write: Callable[[str], object], path: str) -> str | None:
    try:
        write(path)
    except InputError as error:
        return str(error)
    except Exception as error:
        return f"{path}: writing it failed ({failure_text(error)}). Please report this problem."
    return None


def _refuges(target: Path, earlier: Path | None) -> Iterator[Path]:
    """Free names, nearest first; and last as JSON, in case the fault lies with the format."""
    if earlier:
        yield earlier
    folders = [] if is_stream(target) else [target.parent]
    for find in (os.getcwd, Path.home, tempfile.gettempdir):
        with suppress(OSError, RuntimeError):
            folders.append(Path(find()))
    ending = ".json.gz" if target.name.lower().endswith(".json.gz") else target.suffix
    stem = f"{target.name[: len(target.name) - len(ending)][:60]}-{time.strftime('%Y%m%d-%H%M%S')}"
    for suffix in dict.fromkeys([ending or ".json", ".json"]):
        for folder in folders:
            names = (folder / f"{stem}{f'-{number}' if number > 1 else ''}{suffix}" for number in count(1))
            yield next(name for name in names if not os.path.lexists(name))
