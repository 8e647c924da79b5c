"""The one place where files are loaded, decoded and replaced."""

import codecs
import errno
import gzip
import io
import os
import shutil
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from cpsched import limits
from cpsched.errors import InputError, quoted, suggestion

AnyPath = str | os.PathLike[str]

_GZIP_MAGIC = b"\x1f\x8b"
_CHUNK = 2**20
_PROBE_BYTES = 2**14
_BYTE_ORDER_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)
# Among more code pages, a short Western text is often taken for another.
_ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp1251")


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
        if data.startswith(_GZIP_MAGIC):
            try:
                data = _read_within_limit(gzip.GzipFile(fileobj=io.BytesIO(data)))
            except (OSError, EOFError, zlib.error):
                raise InputError("the gzip data is damaged or cut off. Get the file again.") from None
        return data


def _read_within_limit(stream: io.BufferedIOBase) -> bytes:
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
        raise InputError(f"{path}: this output would overwrite the input. Choose another name.")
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
            yield target
            return
        draft = _create_draft(target)
        try:
            yield draft
            with draft.open("rb+") as written:
                os.fsync(written.fileno())
            with suppress(OSError):
                shutil.copymode(target, draft)
            os.replace(draft, os.path.realpath(target))
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def filling_folder(path: AnyPath) -> Iterator[Path]:
    """An empty draft folder. If the block succeeds, its files move into `path`, which is created if need be."""
    target = as_path(path)
    with _explaining_failure(path):
        if target.exists() and not target.is_dir():
            raise InputError(f"{path}: it is a file, not a folder. Choose another name.")
        draft = (target if target.exists() else target.parent) / _draft_name()
        draft.mkdir()
        try:
            yield draft
            target.mkdir(exist_ok=True)
            files = sorted(draft.iterdir())
            for file in files:
                check_output(target / file.name)
            for file in files:
                os.replace(file, target / file.name)
        finally:
            shutil.rmtree(draft, ignore_errors=True)


def write_bytes(path: AnyPath, data: bytes) -> None:
    """Replace a file in one step; gzipped if its name ends in .gz."""
    with replacing(path) as draft:
        draft.write_bytes(gzip.compress(data, 6, mtime=0) if draft.suffix.lower() == ".gz" else data)


def write_text(path: AnyPath, text: str, encoding: str = "utf-8") -> None:
    write_bytes(path, text.encode(encoding, "backslashreplace"))


def is_stream(target: Path) -> bool:
    """A device or a pipe is written to, never replaced."""
    return target.exists() and not target.is_file() and not target.is_dir()


def _draft_name() -> str:
    return f"cpsched-draft-{os.urandom(6).hex()}"


def _create_draft(target: Path) -> Path:
    if target.is_dir():
        raise InputError(f"{target}: it is a folder. Give a file name.")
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
        raise InputError(f"{path}: its folder does not exist. Create it, or choose another.") from None
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        cure = f"{'Make room' if full else 'Close it in other programs'}, or choose another place."
        raise InputError(f"{path}: it cannot be written ({error.strerror or error}). {cure}") from None
