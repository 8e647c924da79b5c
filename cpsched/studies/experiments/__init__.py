"""The five papers' experiments, rerun with `auto` beside the papers' methods."""

from collections.abc import Callable

from cpsched.errors import InputError, quoted, suggestion
from cpsched.studies.experiments import haddad, lopez, rabadi, ramirez, vallada
from cpsched.studies.experiments.study import Study, Table

__all__ = ["Study", "Table", "reproduce"]

_EXPERIMENTS: dict[str, Callable[[Study], list[Table]]] = {
    "lopez": lopez.tables,
    "vallada": vallada.tables,
    "rabadi": rabadi.tables,
    "haddad": haddad.tables,
    "ramirez": ramirez.tables,
}


def reproduce(paper: str, study: Study) -> list[Table]:
    if paper not in _EXPERIMENTS:
        raise InputError(f"there is no paper {quoted(paper)}. {suggestion(paper, _EXPERIMENTS)}")
    return [table for table in _EXPERIMENTS[paper](study) if table.rows]
