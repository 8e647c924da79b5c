"""The one place where files are loaded, decoded and replaced."""

import codecs
import errno
import gzip
import io
import os
import shutil
import sys
import tempfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from cpsched import limits
from cpsched.errors import InputError, quoted, suggestion

AnyPath = str | os.PathLike[str]

_GZIP_MAGIC = b"\x1f\x8b"
_CHUNK = 2**20
_PROBE_BYTES = 2**14
_MOST_LINKS = 8
_BYTE_ORDER_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)
# Among more code pages, a short Western text is often taken for another.
_ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp1251")


class Readable(Protocol):
    def read(self, size: int = ..., /) -> bytes: ...


class Writable(Protocol):
    def write(self, data: bytes, /) -> object: ...


@dataclass(frozen=True, repr=False)
class Loaded:
    """What a file object held. It serves as a path for `load_bytes`, and its name never leads to a real file."""

    name: str
    data: bytes

    def __fspath__(self) -> str:
        return f"{os.devnull}/{Path(self.name).name.lstrip('.') or 'file'}"

    def __str__(self) -> str:
        return self.name


def name_of(file: object) -> str:
    name = getattr(file, "name", None)
    return name if isinstance(name, str) and name.isprintable() and name else "the file"


def as_source(file: AnyPath | Readable) -> AnyPath:
    """A file object is read once, from where it stands, and left open."""
    if isinstance(file, str | os.PathLike) or not hasattr(file, "read"):
        return file  # type: ignore[return-value]
    with naming(name_of(file)):
        _require_binary(file)
        return Loaded(name_of(file), _unpacked(_read_within_limit(file)))


def _require_binary(file: object) -> None:
    if isinstance(file, io.TextIOBase):
        raise InputError('it is open as text. Open it in binary mode, with "b".')


def as_path(path: AnyPath) -> Path:
    if not isinstance(path, str | os.PathLike) or not os.fspath(path) or "\0" in os.fspath(path):
        raise InputError(f"{quoted(path)} is not a file name. Give one.")
    return Path(os.path.expanduser(path))


@contextmanager
def naming(place: object) -> Iterator[None]:
    """Lead the faults that are raised inside with `place`."""
    try:
        yield
    except InputError as error:
        raise error.within(place) from None


def load_bytes(path: AnyPath) -> bytes:
    """A file's content, unpacked if it is gzipped, and within the size limit. Faults name the file."""
    if isinstance(path, Loaded):
        return path.data
    file = as_path(path)
    with naming(path):
        try:
            with file.open("rb") as stream:
                _check_length(os.fstat(stream.fileno()).st_size)
                data = _read_within_limit(stream)
        except FileNotFoundError:
            raise InputError(f"there is no such file. {_nearby(file)}") from None
        except OSError as error:
            fault = "it is a folder" if os.path.isdir(file) else f"it cannot be read ({error.strerror})"
            raise InputError(f"{fault}. Give a file that you may read.") from None
        return _unpacked(data)


def _unpacked(data: bytes) -> bytes:
    try:
        return _read_within_limit(gzip.GzipFile(fileobj=io.BytesIO(data))) if data.startswith(_GZIP_MAGIC) else data
    except (OSError, EOFError, zlib.error):
        raise InputError("the gzip data is damaged or cut off. Get the file again.") from None


def _read_within_limit(stream: Readable) -> bytes:
    content = io.BytesIO()
    while chunk := stream.read(_CHUNK):
        _check_length(content.tell() + len(chunk))
        content.write(chunk)
    return content.getvalue()


def _check_length(length: int) -> None:
    if length > limits.MAX_FILE_BYTES:
        limit = f"{limits.MAX_FILE_BYTES / 2**20:g} MiB"
        raise InputError(
            f"it holds more than the limit of {limit}. Give setups between families, or split the problem."
        )


def _nearby(file: Path) -> str:
    with suppress(OSError):
        hint = suggestion(file.name, sorted(os.listdir(file.parent)))
        if hint.startswith("Did you mean"):
            return hint
    return "Check the name and the folder."


def decode(data: bytes, encoding: str | None = None, errors: str = "strict") -> str:
    """Text with "\\n" line ends and no byte-order mark. `encoding` holds for a file without such a mark."""
    is_marked = data.startswith(_BYTE_ORDER_MARKS)
    if (chosen := encoding) is None or is_marked:
        import chardet

        looked_at = 4 if is_marked else len(data) + 1
        chosen = chardet.detect(data, max_bytes=looked_at, include_encodings=_ENCODINGS)["encoding"] or "utf-8"
    try:
        text = data.decode(chosen, errors)
    except LookupError:
        raise InputError(f'there is no encoding {quoted(encoding)}. Give one such as "cp1252".') from None
    except UnicodeError as error:
        line = data[: getattr(error, "start", 0)].count(b"\n") + 1
        cure = "Save the file as UTF-8, or name its code page with --encoding."
        raise InputError(f"line {line}: this is not {chosen.upper().removesuffix('-SIG')} text. {cure}") from None
    text = text.lstrip("\ufeff").rstrip("\x1a")  # old Windows tools end a file with Ctrl-Z
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def load_text(path: AnyPath, encoding: str | None = None) -> str:
    data = load_bytes(path)
    with naming(path):
        return decode(data, encoding)


def check_output(path: AnyPath, inputs: Iterable[AnyPath] = ()) -> None:
    """Refuse now an output that could not be written later, or that would replace one of `inputs`."""
    target = as_path(path)
    if any(same_file(target, source) for source in inputs):
        raise InputError("this output would overwrite the input. Choose another name.").within(path)
    with _explaining_failure(path):
        if not is_stream(target):
            draft = _create_draft(target)
            try:
                draft.write_bytes(bytes(_PROBE_BYTES))  # a full disk still takes an empty file
            finally:
                draft.unlink()


def same_file(one: AnyPath, other: AnyPath) -> bool:
    """Whether two paths lead to one file, which need not exist yet."""
    one, other = as_path(one), as_path(other)
    with suppress(OSError):
        return one.samefile(other)
    return os.path.realpath(one) == os.path.realpath(other)


@contextmanager
def replacing(path: AnyPath) -> Iterator[Path]:
    """A draft with the same suffix to write to. It replaces `path` in one step, and only if the block succeeds."""
    target = as_path(path)
    with _explaining_failure(path):
        if is_stream(target):
            with _scratch(target.suffix) as draft:
                yield draft
                with _opened_stream(target) as stream:
                    stream.write(draft.read_bytes())
            return
        draft = _create_draft(target)
        try:
            yield draft
            with draft.open("rb+") as written:
                os.fsync(written.fileno())
            _move_over(draft, target)
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def copying_into(file: Writable, suffix: str) -> Iterator[Path]:
    """A draft to write to. If the block succeeds, the file object gets its content, and is left open."""
    with naming(name_of(file)):
        _require_binary(file)
    with _scratch(suffix) as draft:
        yield draft
        file.write(draft.read_bytes())


@contextmanager
def _scratch(suffix: str) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="cpsched-") as folder:
        yield Path(folder, f"draft{suffix}")


def _move_over(draft: Path, target: Path) -> None:
    """With the old file's permissions, group and owner. Only root may give a file away."""
    with suppress(OSError):
        old = target.stat()
        for owner in (-1, old.st_uid) if sys.platform != "win32" else ():
            with suppress(OSError):
                os.chown(draft, owner, old.st_gid)
        shutil.copystat(target, draft)  # which takes in access control lists
        os.utime(draft)
    os.replace(draft, os.path.realpath(target))


@contextmanager
def filling_folder(path: AnyPath) -> Iterator[Path]:
    """An empty draft folder. If the block succeeds, its files move into `path`, which is created if need be."""
    target = as_path(path)
    with _explaining_failure(path):
        if target.exists() and not target.is_dir():
            raise InputError("it is a file, not a folder. Choose another name.").within(path)
        draft = (target if target.exists() else target.parent) / _draft_name()
        draft.mkdir()
        try:
            yield draft
            target.mkdir(exist_ok=True)
            files = sorted(draft.iterdir())
            for file in files:
                check_output(target / file.name)
            for file in files:
                _move_over(file, target / file.name)
        finally:
            shutil.rmtree(draft, ignore_errors=True)


def write_bytes(path: AnyPath, data: bytes) -> None:
    """Replace a file in one step; gzipped if its name ends in .gz."""
    with replacing(path) as draft:
        draft.write_bytes(gzip.compress(data, 6, mtime=0) if draft.suffix.lower() == ".gz" else data)


def write_text(path: AnyPath, text: str, encoding: str = "utf-8") -> None:
    write_bytes(path, text.encode(encoding, "backslashreplace"))


def is_stream(target: Path) -> bool:
    """A device, a pipe or one of this process's own outputs is written to, never replaced."""
    return _descriptor(target) is not None or (target.exists() and not target.is_file() and not target.is_dir())


def _descriptor(path: Path) -> int | None:
    """1 for /dev/stdout, even where the shell has sent that to a file."""
    for _ in range(_MOST_LINKS):
        if path.name.isdecimal() and os.path.realpath(path.parent) == os.path.realpath("/dev/fd"):
            return int(path.name)
        if not os.path.islink(path):
            break
        path = path.parent / path.readlink()
    return None


def _opened_stream(target: Path) -> io.BufferedWriter:
    """Opening a descriptor's name anew would write from the start of its file."""
    descriptor = _descriptor(target)
    return open(target if descriptor is None else os.dup(descriptor), "wb")


def _draft_name() -> str:
    return f"cpsched-draft-{os.urandom(6).hex()}"


def _create_draft(target: Path) -> Path:
    if target.is_dir():
        raise InputError("it is a folder. Give a file name.").within(target)
    if target.exists():
        target.open("ab").close()  # fails if it is read-only, or held open by Excel
    draft = Path(os.path.realpath(target)).with_name(_draft_name() + target.suffix)
    draft.touch(exist_ok=False)
    return draft


@contextmanager
def _explaining_failure(path: AnyPath) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise InputError("its folder does not exist. Create it, or choose another.").within(path) from None
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        cure = f"{'Make room' if full else 'Close it in other programs'}, or choose another place."
        raise InputError(f"it cannot be written ({error.strerror or error}). {cure}").within(path) from None
