"""Charts, as a page of its own, as pictures (matplotlib) and as figures (plotly). Importing this loads neither."""

from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from os import PathLike
from pathlib import Path
from typing import Any

from cpsched.charts.layout import lay_out
from cpsched.data.problem import Problem
from cpsched.data.result import Result
from cpsched.errors import InputError, quoted

__all__ = ["gantt", "quality_over_time", "require"]

_LIBRARIES = {".html": "plotly", ".htm": "plotly", ".png": "matplotlib", ".svg": "matplotlib", ".pdf": "matplotlib"}


def require(path: str | PathLike[str] | None = None, *, is_gantt: bool = True) -> None:
    """Raise InputError unless a chart of this kind can be drawn. It is quick, so call it before a long solve."""
    place = "" if path is None else f"{path}: "
    suffix = ".html" if path is None else Path(path).suffix.lower()
    if suffix not in _LIBRARIES:
        raise InputError(f"{place}{quoted(suffix)} is no kind of chart. End the name in .html, .png, .svg or .pdf.")
    needs_library = not (is_gantt and path is not None and _is_page(path))
    if needs_library and find_spec(_LIBRARIES[suffix]) is None:
        cure = 'In a copy of cpsched, run: pip install ".[plot]"'
        raise InputError(f"{place}charts need the extra [plot], and {_LIBRARIES[suffix]} is not installed. {cure}")


def gantt(result: Result, problem: Problem, path: str | PathLike[str] | None = None) -> Any:
    """Save a Gantt chart to `path`; without one, return it as a plotly figure, which a notebook shows."""
    require(path)
    chart = lay_out(result, problem)
    if path is None:
        from cpsched.charts import figure

        return figure.gantt_figure(chart)
    if _is_page(path):
        from cpsched.charts import page

        return page.save_gantt(chart, path)
    from cpsched.charts import picture

    return picture.save_gantt(chart, path)


def quality_over_time(
    curves: Mapping[str, Sequence[tuple[float, float]]], reference: str, path: str | PathLike[str] | None = None
) -> Any:
    """Like `gantt`, for each method's points of (seconds, distance above `reference` as a fraction)."""
    require(path, is_gantt=False)
    from cpsched.charts import quality

    if path is None or _is_page(path):
        return quality.as_page(curves, reference, path)
    return quality.as_picture(curves, reference, path)


def _is_page(path: str | PathLike[str]) -> bool:
    return _LIBRARIES[Path(path).suffix.lower()] == "plotly"
