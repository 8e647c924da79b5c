"""Compiled kernels on disk. No fault here is an error: the kernel is then compiled again.

Numba's own cache has an index that processes race for, and notices edits only in a function's own file. Here an entry
is one file with a checksum, written in one step, and named after everything that the code depends on.
"""

import hashlib
import os
import pickle
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from numba.core import config, sigutils
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps
from numba.misc.appdirs import AppDirs

from cpsched_heuristics.jit.fingerprints import Fingerprint, digest, fingerprint
from cpsched_heuristics.jit.signatures import field_names, signature_text

_CHECKSUM_BYTES = 32


def folders() -> list[Path]:
    """All are read, and the first that takes an entry is written."""
    if chosen := config.CACHE_DIR:
        return [Path(chosen, "cpsched")]
    beside_package = Path(__file__).parent.parent / "__pycache__" / "kernels"
    return [beside_package, Path(AppDirs("cpsched", appauthor=False).user_cache_dir)]


def _content(path: Path) -> bytes | None:
    try:
        data = path.read_bytes()
    except OSError:
        return None
    content = data[_CHECKSUM_BYTES:]
    return content if hashlib.sha256(content).digest() == data[:_CHECKSUM_BYTES] else None


def _store(path: Path, content: bytes) -> bool:
    draft = path.with_name(f"draft-{os.urandom(8).hex()}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(hashlib.sha256(content).digest() + content)
        os.replace(draft, path)
    except OSError:
        with suppress(OSError):
            draft.unlink()
        return False
    return True


class KernelCache(NullCache):  # type: ignore[misc]
    """One kernel's entries, in the form that Numba asks of a cache."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self.unsaved: dict[str, bytes] = {}
        """By signature, the entries that are not known to be on disk."""

    @cached_property
    def fingerprint(self) -> Fingerprint:
        return fingerprint(self._function)

    @property
    def _stem(self) -> str:
        module = self._function.__module__.removeprefix("cpsched_heuristics.")
        return f"{module}.{self._function.__name__}-{self.fingerprint.digest}"

    def entry_name(self, signature: str) -> str:
        return f"{self._stem}-{digest(signature, *field_names(signature))}.bin"

    def entry(self, signature: str) -> bytes | None:
        return self.unsaved.get(signature) or self.saved_entry(signature)

    def saved_entry(self, signature: str) -> bytes | None:
        return next(filter(None, (_content(folder / self.entry_name(signature)) for folder in folders())), None)

    def saved_signatures(self) -> Iterator[str]:
        """Those that today's code has been compiled for."""
        for folder in folders():
            for content in filter(None, map(_content, folder.glob(f"{self._stem}-*.bin"))):
                yield content.partition(b"\n")[0].decode()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        if content := self.entry(signature_text(sigutils.normalize_signature(sig)[0])):
            with suppress(Exception):
                return CompileResult._rebuild(target_context, *pickle.loads(content.partition(b"\n")[2]))
        return None

    def save_overload(self, sig: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # addresses that hold only in this process
            return
        signature = signature_text(sigutils.normalize_signature(sig)[0])
        content = signature.encode() + b"\n" + dumps(compiled._reduce())
        if not any(_store(folder / self.entry_name(signature), content) for folder in folders()):
            self.unsaved[signature] = content
