"""Charts, as a page of its own and as pictures. Importing this does not load matplotlib, which draws the latter."""

import html
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib.util import find_spec
from os import PathLike
from pathlib import Path

from cpsched.charts.layout import lay_out
from cpsched.data.problem import Problem
from cpsched.data.result import Result
from cpsched.errors import InputError, quoted
from cpsched.files import write_text

__all__ = ["Page", "gantt", "quality_over_time", "require"]

_PAGES, _PICTURES = (".html", ".htm"), (".png", ".svg", ".pdf")
_FRAME, _ROW, _LOWEST, _TALLEST = 260, 46, 460, 900  # pixels


@dataclass(frozen=True)
class Page:
    """A chart as one HTML document that needs no network. A notebook shows it."""

    html: str = field(repr=False)
    height: int = _LOWEST

    def _repr_html_(self) -> str:
        """In a frame, where its script and its styles cannot reach the notebook's."""
        style = f"width: 100%; height: {self.height}px; border: 0"
        source = html.escape(self.html, quote=True)
        return f'<iframe title="Chart" sandbox="allow-scripts allow-modals" style="{style}" srcdoc="{source}"></iframe>'


def require(path: str | PathLike[str] | None = None, *, is_gantt: bool = True) -> None:
    """Raise InputError unless a chart of this kind can be drawn. It is quick, so call it before a long solve."""
    place = "" if path is None else f"{path}: "
    if (suffix := _suffix(path)) not in _PAGES + _PICTURES:
        raise InputError(f"{place}{quoted(suffix)} is no kind of chart. End the name in .html, .png, .svg or .pdf.")
    if not (is_gantt and suffix in _PAGES) and find_spec("matplotlib") is None:
        cure = 'In a copy of cpsched, run: pip install ".[plot]"'
        raise InputError(f"{place}this chart needs the extra [plot], and matplotlib is not installed. {cure}")


def gantt(
    result: Result, problem: Problem, path: str | PathLike[str] | None = None, colour_by: str | None = None
) -> Page | None:
    """Save a Gantt chart to `path`; without one, return it as a page."""
    require(path)
    chart = lay_out(result, problem, colour_by)
    if path is not None and _suffix(path) in _PICTURES:
        from cpsched.charts import picture

        picture.save_gantt(chart, path)
        return None
    from cpsched.charts.page import gantt_page

    return _deliver(Page(gantt_page(chart), min(_TALLEST, max(_LOWEST, _FRAME + _ROW * chart.edges[-1]))), path)


def quality_over_time(
    curves: Mapping[str, Sequence[tuple[float, float]]], reference: str, path: str | PathLike[str] | None = None
) -> Page | None:
    """Like `gantt`, for each method's points of (seconds, distance above `reference` as a fraction)."""
    require(path, is_gantt=False)
    from cpsched.charts import quality

    if path is not None and _suffix(path) in _PICTURES:
        quality.save_picture(curves, reference, path)
        return None
    return _deliver(Page(quality.as_page(curves, reference)), path)


def _suffix(path: str | PathLike[str] | None) -> str:
    return _PAGES[0] if path is None else Path(path).suffix.lower()


def _deliver(page: Page, path: str | PathLike[str] | None) -> Page | None:
    if path is None:
        return page
    write_text(path, page.html)
    return None
