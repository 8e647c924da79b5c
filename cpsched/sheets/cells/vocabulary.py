"""The words of vocabulary.toml, and how a text is matched against them."""

import re
import tomllib
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any

from cpsched.sheets.cells.names import fold

# The ranks from these on are of words that give way to any better one, and of words with two usual meanings.
WEAK, DOUBTFUL = 10**9, 2 * 10**9
LONGEST_HEADING = 120

_DATA = tomllib.loads(files(__package__).joinpath("vocabulary.toml").read_text("utf-8"))
_RANKS_A_WORD = 10_000  # room for its affixes
_WORDS_A_NAME = 4
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "Ä": "Ae", "Ö": "Oe", "Ü": "Ue"})
_WORD_BREAK = re.compile(r"(?<=[a-z])(?=[A-Z][a-z])")
_TOKEN = re.compile(r"[^\W_]+")
_ABBREVIATIONS: dict[str, str] = _DATA["abbreviations"]
_CONNECTORS = frozenset(_DATA["connectors"]["any"].split(", "))


def tokens(text: str) -> list[str]:
    """The folded words of a text, with abbreviations written out."""
    found = map(fold, _TOKEN.findall(_WORD_BREAK.sub(" ", unicodedata.normalize("NFKC", text))))
    return [_ABBREVIATIONS.get(word, word) for word in found]


def runs_of_words(text: str) -> Iterable[str]:
    """Each few words that follow each other, folded into one."""
    found = tokens(text[:LONGEST_HEADING])
    return ("".join(found[at : at + count]) for at in range(len(found)) for count in range(1, _WORDS_A_NAME + 1))


@lru_cache(maxsize=4096)
def _spellings(text: str) -> tuple[str, ...]:
    words = tokens(text)
    inner = (word for word in words[1:-1] if word not in _CONNECTORS)
    return tuple(dict.fromkeys((fold(text), "".join((*words[:1], *inner, *words[1:][-1:])))))


def _listed(words: str) -> Iterable[str]:
    for word in words.split(", "):
        yield word
        if not word.isascii():
            yield word.translate(_UMLAUTS)


@dataclass(frozen=True)
class Words:
    """The words for one thing. A lower rank is a better word."""

    ranks: Mapping[str, int]
    affixes: Mapping[str, int] = field(default_factory=dict)

    def __or__(self, other: "Words") -> "Words":
        ranks = dict(self.ranks)
        for word, rank in other.ranks.items():
            ranks[word] = min(rank + WEAK // 100, ranks.get(word, 2 * DOUBTFUL))
        return Words(ranks, {**other.affixes, **self.affixes})

    def __contains__(self, text: str) -> bool:
        return self.rank(text, 2) is not None

    def rank(self, text: str, affixes: int = 0) -> int | None:
        """Of the word that the text is, with up to so many affixes."""
        if len(text) > LONGEST_HEADING:
            return None
        for spelling in _spellings(text):
            if (rank := self._rank(spelling, affixes if self.affixes else 0)) is not None:
                return rank
        return None

    def is_within(self, text: str) -> bool:
        """Whether a sure word stands among the words of a longer text."""
        runs = runs_of_words(text)
        return (
            any(len(run) > 2 and self.ranks.get(run, DOUBTFUL) < DOUBTFUL for run in runs) or fold(text) in self.ranks
        )

    def _rank(self, word: str, affixes: int) -> int | None:
        if word in self.ranks or not affixes:
            return self.ranks.get(word)
        for affix, rest in _cuts(word):
            if affix in self.affixes and (rank := self._rank(rest, affixes - 1)) is not None:
                return rank + 1 + (self.affixes[affix] if rank < WEAK else 0)
        return None


@lru_cache(maxsize=1024)
def _cuts(word: str) -> list[tuple[str, str]]:
    """Each way to take an affix off one end."""
    pairs = (each for at in range(1, len(word)) for each in ((word[at:], word[:at]), (word[:at], word[at:])))
    written_out = ((_ABBREVIATIONS.get(a, a), _ABBREVIATIONS.get(b, b)) for a, b in pairs)  # ORDNO, DUEDT
    # "Nr" + "OF" is a heading, but "No" + "t" + "es" is chance.
    return [(affix, rest) for affix, rest in written_out if len(affix) > 2 or len(rest) > 1]


def own_words(words: str) -> Words:
    """Words that are not in the vocabulary."""
    return Words({fold(word): rank * _RANKS_A_WORD for rank, word in enumerate(words.split(", "))})


@cache
def words(path: str) -> Words:
    """An entry of the vocabulary, such as "columns.due". One that it lacks has no words."""
    section, name = path.split(".")
    entry: dict[str, Any] = _DATA[section].get(name, {})
    ranks: dict[str, int] = {}
    for language, listed in entry.items():
        for word in () if language == "affixes" else _listed(listed):
            rank = len(ranks) * _RANKS_A_WORD + {"weak": WEAK, "doubtful": DOUBTFUL}.get(language, 0)
            for spelling in _spellings(word):
                ranks.setdefault(spelling, rank)
    affixes = {word: rank for other in entry.get("affixes", ()) for word, rank in words(other).ranks.items()}
    return Words(ranks, {word: rank // WEAK * WEAK for word, rank in affixes.items() if rank < DOUBTFUL})


def section(name: str) -> dict[str, Words]:
    return {key: words(f"{name}.{key}") for key in _DATA[name]}


def value_key(text: str) -> str:
    """Folded, unless it is all signs."""
    return fold(text) or text


@cache
def meanings(name: str) -> dict[str, str]:
    """What each word of a section of values stands for, by its `value_key`."""
    return {value_key(word): key for key, listed in _DATA[name].items() for word in _listed(listed)}


@cache
def values(name: str) -> frozenset[str]:
    """The `value_key` of each word for one of the [values]."""
    return frozenset(map(value_key, _listed(_DATA["values"][name])))


def means(cell: object, name: str) -> bool:
    """Whether a cell is a text that is one of the words for a value."""
    return isinstance(cell, str) and len(cell) < LONGEST_HEADING and value_key(cell) in values(name)
