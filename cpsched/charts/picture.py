"""The Gantt chart as PNG, SVG or PDF."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import Patch
from matplotlib.textpath import text_to_path

from cpsched.charts import colours, layout
from cpsched.charts.layout import Bar, Chart, shown
from cpsched.files import replacing

_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # $x$ is a name
    "svg.fonttype": "none",
    "svg.hashsalt": "cpsched",
    "pdf.fonttype": 42,
    "font.size": 9,
    "text.color": colours.INK,
    "axes.edgecolor": colours.GRID,
    "axes.labelcolor": colours.FAINT,
    "xtick.color": colours.FAINT,
    "ytick.color": colours.INK,
    "grid.color": colours.GRID,
    "axes.axisbelow": True,
    "legend.frameon": False,
}
_LEGEND_FAMILIES = 48
_LABEL_SIZES = (9, 7, 5.5)
_TALLEST = 60  # inches


@contextmanager
def canvas(path: str | PathLike[str], width: float, height: float) -> Iterator[Figure]:
    """A figure that is saved on leaving. It needs no screen, and leaves the user's matplotlib settings alone."""
    suffix = Path(path).suffix.lower()
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Glyph .* missing")
        figure = Figure(figsize=(width, height), layout="constrained")
        yield figure
        with replacing(path) as draft:
            figure.savefig(draft, dpi=150, metadata={"Date": None} if suffix == ".svg" else None)
    others = [each for each in caught if not str(each.message).startswith("Glyph")]
    for each in others:
        warnings.warn(each.message, stacklevel=1)
    if len(others) < len(caught) and suffix != ".svg":
        warnings.warn(f"{path}: the font lacks some letters of the names. Use .html or .svg to see them.", stacklevel=1)


def save_gantt(chart: Chart, path: str | PathLike[str]) -> None:
    rows = len(chart.rows)
    width = min(22, max(10, 0.35 * len(chart.bars) / rows))
    key = _key(chart)
    entry_widths = [0.5 + 0.075 * len(str(each.get_label())) for each in key]  # in inches, roughly
    columns = max(1, len(key) if sum(entry_widths) < width else int(width / max(entry_widths)))
    plot_height = min(_TALLEST, rows * (0.65 if rows <= 8 else 0.38))
    with canvas(path, width, 1.25 + plot_height + 0.22 * -(-len(key) // columns)) as figure:
        axes = figure.add_subplot()
        _draw_frame(axes, chart, min(9, 50 * plot_height / rows))
        if key:
            figure.legend(handles=key, loc="outside lower center", ncols=columns, handlelength=1.4, columnspacing=1.4)
        figure.draw_without_rendering()  # settles the plot's size, which decides what labels fit
        figure.set_layout_engine("none")
        _draw_bars(axes, chart)
        _label_bars(axes, chart, 72 * plot_height / rows)


def _x(chart: Chart, time: float) -> float:
    return float(dates.date2num(chart.moment(time))) if chart.dated else time  # type: ignore[no-untyped-call]


def _draw_frame(axes: Axes, chart: Chart, font_size: float) -> None:
    axes.set_xlim(*(_x(chart, time) for time in chart.span))
    axes.set_ylim(len(chart.rows) - 0.5, -0.5)
    axes.set_yticks(range(len(chart.rows)), [shown(name, 30) for name in chart.rows], fontsize=font_size)
    axes.tick_params(length=0)
    axes.grid(axis="x")
    began = f"From {chart.when(chart.span[0])} " if chart.dated else ""  # the ticks may show hours alone
    axes.set_xlabel((began + chart.axis_title).strip())
    axes.set_title(chart.title, loc="left", fontsize=13, fontweight="bold", pad=22)
    above = {"xycoords": "axes fraction", "textcoords": "offset points"}
    axes.annotate(chart.subtitle, (0, 1), (0, 7), color=colours.FAINT, **above)  # type: ignore[arg-type]
    if chart.dated:
        locator = dates.AutoDateLocator(minticks=5, maxticks=14)  # type: ignore[no-untyped-call]
        formats = ["%Y", "%b", "%a %d %b", "%H:%M", "%H:%M", "%S.%f"]
        at_zero = ["", "%b\n%Y", "%a %d %b", "%a %d %b", "%H:%M", "%H:%M"]
        formatter = dates.ConciseDateFormatter(locator, None, formats, None, at_zero, False)  # type: ignore[no-untyped-call]
        axes.xaxis.set(major_locator=locator, major_formatter=formatter)
    else:
        axes.ticklabel_format(axis="x", useOffset=False, scilimits=(-5, 12))
    for index, band in enumerate(chart.bands):
        if index % 2:
            axes.axhspan(band.first - 0.5, band.last + 0.5, color=colours.BAND, linewidth=0, zorder=0)
        axes.annotate(
            shown(band.stage, 24),
            (1, (band.first + band.last) / 2),
            (6, 0),
            xycoords=("axes fraction", "data"),
            textcoords="offset points",
            va="center",
            fontweight="bold",
            fontsize=font_size,
            color=colours.FAINT,
        )


def _key(chart: Chart) -> list[Patch]:
    named = list(chart.families) if any(chart.families) else []
    entries = [
        (shown(family, 24) or "no family", chart.colours[chart.families[family][0].job.id])
        for family in named[:_LEGEND_FAMILIES]
    ]
    if named[_LEGEND_FAMILIES:]:
        entries.append((f"{len(named) - _LEGEND_FAMILIES:,} more", "none"))
    marks = (
        ("changeover", colours.CHANGEOVER, chart.changeovers),
        ("not yet available", colours.UNAVAILABLE, chart.unavailable),
        ("late job", colours.LATE, any(bar.lateness for bar in chart.bars)),
    )
    entries += [(name, colour) for name, colour, present in marks if present]
    return [Patch(facecolor=colour, edgecolor=colours.FAINT, linewidth=0.4, label=name) for name, colour in entries]


def _points_per_time(axes: Axes, chart: Chart) -> float:
    return float(axes.get_window_extent().width * 72 / axes.figure.dpi / (chart.span[1] - chart.span[0]))


def _draw_bars(axes: Axes, chart: Chart) -> None:
    def add(spans: Iterable[tuple[Any, ...]], height: tuple[float, float], colour: str, **style: Any) -> None:
        top, bottom = height
        ends = ((row, _x(chart, start), _x(chart, end)) for row, start, end, *_ in spans)
        boxes = [[(a, row + top), (b, row + top), (b, row + bottom), (a, row + bottom)] for row, a, b in ends]
        axes.add_collection(PolyCollection(boxes, facecolors=colour, **{"linewidths": 0, **style}), autolim=False)

    scale = _points_per_time(axes, chart)

    def outline(bar: Bar) -> float:
        return min(0.5, (bar.end - bar.start) * scale / 16) if bar.end > bar.start else 0.8

    add(((row, chart.span[0], end) for row, end in chart.unavailable), layout.JOB_SPAN, colours.UNAVAILABLE)
    add(chart.changeovers, layout.CHANGEOVER_SPAN, colours.CHANGEOVER, gid="changeovers")
    bars = chart.bars
    fills: Any = [chart.colours[bar.job.id] for bar in bars]
    add(bars, layout.JOB_SPAN, fills, edgecolors=colours.INK, linewidths=list(map(outline, bars)), gid="jobs")
    add((bar for bar in bars if bar.lateness), layout.LATE_SPAN, colours.LATE, gid="late")


def _label_bars(axes: Axes, chart: Chart, row_points: float) -> None:
    """Each job's name at the largest size that fits its bar, upright if need be; none if it does not fit."""
    scale, height = _points_per_time(axes, chart), row_points * (layout.JOB_SPAN[1] - layout.JOB_SPAN[0])
    font = FontProperties(size=10)
    for bar in chart.bars:
        width = (bar.end - bar.start) * scale
        if min(width, height) < _LABEL_SIZES[-1] + 1:
            continue
        name = shown(bar.job.id, 40)
        length = text_to_path.get_text_width_height_descent(name, font, ismath=False)[0] / 10
        fits = (
            (size, angle)
            for angle, along, across in ((0, width, height), (90, height, width))
            for size in _LABEL_SIZES
            if length * size + 2 <= along and size + 1 <= across
        )
        if fit := next(fits, None):
            middle = _x(chart, (bar.start + bar.end) / 2)
            axes.text(middle, bar.row, name, fontsize=fit[0], rotation=fit[1], ha="center", va="center")
