"""Compiled kernels on disk. No fault here is an error: the kernel is then compiled again.

Numba's own cache has an index that processes race for, and notices edits only in a function's own file. Here an entry
is one file with a checksum, written in one step, and named after everything that the code depends on.
"""

import hashlib
import os
import pickle
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import config, sigutils
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target
from numba.core.serialize import dumps
from numba.misc.appdirs import AppDirs

from cpsched_heuristics.compiler.signatures import signature_text

_OWN_IMPORT = re.compile(r"^from (cpsched_heuristics[\w.]*) import (\([^)]*|.*)", re.MULTILINE)
_NEVER_COMPILED = re.compile(r"cpsched_heuristics\.(compiler|clock|run|stopping)\b")
_CHECKSUM_BYTES = 32


def folders() -> list[Path]:
    """All are read, and the first that takes an entry is written."""
    if chosen := config.CACHE_DIR:
        return [Path(chosen, "cpsched")]
    beside_package = Path(__file__).parent.parent / "__pycache__" / "kernels"
    return [beside_package, Path(AppDirs("cpsched", appauthor=False).user_cache_dir)]


@cache
def source_digest(module_name: str) -> str:
    """Of a module, and of those of this package that it imports at its top."""
    module = sys.modules[module_name]
    get_source = getattr(module.__loader__, "get_source", None)
    source = (get_source(module_name) if get_source else None) or ""
    imports = [name for name in _own_imports(source) if name in sys.modules and not _NEVER_COMPILED.match(name)]
    return _digest(source, *map(source_digest, imports))


def _own_imports(source: str) -> Iterator[str]:
    for module, names in _OWN_IMPORT.findall(source):
        yield module
        yield from (f"{module}.{name}" for name in re.findall(r"\w+", names))  # any of them may be a module


@cache
def _platform() -> str:
    processor = cpu_target.target_context.codegen().magic_tuple()
    settings = (config.BOUNDSCHECK, config.OPT, config.DEBUGINFO_DEFAULT)
    return repr((processor, settings, numba.__version__, llvmlite.__version__, sys.implementation.cache_tag))


def _digest(*texts: str) -> str:
    return hashlib.sha256("\0".join(texts).encode()).hexdigest()[:16]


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
        module = function.__module__
        self._stem = f"{module.removeprefix('cpsched_heuristics.')}.{function.__name__}-{source_digest(module)}"
        self.unsaved: dict[str, bytes] = {}
        """By signature, the entries that are not known to be on disk."""

    def entry_name(self, signature: str) -> str:
        return f"{self._stem}-{_digest(signature, _platform())}.bin"

    def entry(self, signature: str) -> bytes | None:
        return self.unsaved.get(signature) or self.saved_entry(signature)

    def saved_entry(self, signature: str) -> bytes | None:
        return next(filter(None, (_content(folder / self.entry_name(signature)) for folder in folders())), None)

    def saved_signatures(self) -> Iterator[str]:
        """Those that today's source has been compiled for."""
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
