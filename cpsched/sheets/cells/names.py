"""How names are matched, and how those that a cell would mangle are written."""

import json
import re
import unicodedata
from collections.abc import Container, Iterable, Iterator, Sequence
from contextlib import suppress

ANY = "*"
FIRST_JOB_WORDS = ("start", "initial", "first", "firstjob", "initialsetup", "idle", "none", "empty")
TOTAL_WORDS = ("total", "totals", "sum", "grandtotal")
ERROR_VALUES = frozenset(("#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!"))

_RESERVED = frozenset((*FIRST_JOB_WORDS, *TOTAL_WORDS))
_XML_ESCAPE = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")
_NOT_ALPHANUMERIC = re.compile(r"[\W_]+")
_WORD = re.compile(r"[^\W\d_]{4,40}")  # a letter more or less makes another code of anything shorter
_LIST_ITEM = re.compile(r'\s*("(?:[^"\\]|\\.)*"(?=\s*(?:[,;\n]|$))|[^,;\n]+)')


def fold(text: str) -> str:
    """A heading without its letter case, accents, spaces and punctuation."""
    return _NOT_ALPHANUMERIC.sub("", unicodedata.normalize("NFKD", text).casefold())


def loosely(name: str) -> str:
    """A name without its letter case and spaces, nor the leading zeros that spreadsheets drop from numbers."""
    bare = "".join(unicodedata.normalize("NFKC", name).casefold().split())
    return (bare.lstrip("0") or "0") if bare.isdigit() else bare or name


def near_pair(wanted: Iterable[str], spare: Iterable[str]) -> tuple[str, str] | None:
    """One of each that may be one name: alike but for punctuation, a letter left out, or two letters swapped.

    One letter in place of another does not count, as that is how sawing differs from sewing.
    """
    if not (others := list(spare)):
        return None
    names = {fold(name): name for name in wanted if fold(name)}
    slips = {slip: name for name in names.values() for slip in _slips(name)} | names
    for other in others:
        if name := slips.get(fold(other)) or next(filter(None, map(names.get, _slips(other))), None):
            return name, other
    return None


def _slips(name: str) -> Iterator[str]:
    for word in _WORD.finditer(name := name[:100]):
        before, letters, after = fold(name[: word.start()]), fold(word[0]), fold(name[word.end() :])
        for at in range(len(letters)):
            yield before + letters[:at] + letters[at + 1 :] + after
            yield before + letters[:at] + letters[at : at + 2][::-1] + letters[at + 2 :] + after


class Lookup:
    """Finds a name as it is spelt, or else the only one that differs from it in nothing that matters."""

    def __init__(self, names: Iterable[str]) -> None:
        self.names = dict.fromkeys(names)
        self._loose: dict[str, str | None] | None = None

    def get(self, text: str) -> str | None:
        if text in self.names:
            return text
        if self._loose is None:
            self._loose = {}
            for name in self.names:
                key = loosely(name)
                self._loose[key] = None if key in self._loose else name
        return self._loose.get(loosely(text))


def _is_fragile(name: str) -> bool:
    if name != name.strip() or not name.isprintable() or name in ("", ANY) or name in ERROR_VALUES:
        return True
    is_markup = _XML_ESCAPE.search(name) or "x005F_" in name or name.startswith("<r>")  # to the libraries for xlsx
    return bool(is_markup) or read_name(name) != name


def in_quotes(name: str) -> str:
    text = _XML_ESCAPE.sub(r"\\u005f", json.dumps(name, ensure_ascii=False)).replace("x005F_", r"x005F\u005f")
    return "".join(char if char.isprintable() else json.dumps(char)[1:-1] for char in text)


def write_name(name: str, reserved: Container[str] = ()) -> str:
    """The name itself; or a JSON string, if it would be trimmed, or taken for one of the `reserved` words."""
    return in_quotes(name) if _is_fragile(name) or (reserved and fold(name) in reserved) else name


def read_name(text: str) -> str:
    """Undo `write_name`. Quotes that it would not have written are part of the name."""
    if text.startswith('"') and text.endswith('"'):
        with suppress(ValueError):
            inner: str = json.loads(text)
            if _is_fragile(inner) or fold(inner) in _RESERVED:
                return inner
    return text


def write_list(names: Sequence[str], known: Container[str]) -> str:
    bare = ", ".join(names)
    if any(_is_fragile(name) or re.search('[,;"]', name) for name in names) or (len(names) > 1 and bare in known):
        return ", ".join(map(in_quotes, names))
    return bare


def read_list(text: str, known: Lookup) -> list[str]:
    """The names between commas or semicolons, spelt as in `known` where they are found there."""
    if text in known.names and not text.startswith('"'):
        return [text]
    names = []
    for item in filter(None, map(str.strip, _LIST_ITEM.findall(text))):
        with suppress(ValueError):
            item = json.loads(item) if item.startswith('"') else item
        names.append(known.get(item) or item)
    return names
