"""The Gantt chart as PNG, SVG or PDF."""

import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC
from os import PathLike
from pathlib import Path
from statistics import median
from typing import Any

import matplotlib.style
from matplotlib import dates
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.textpath import text_to_path

from cpsched.charts import colours, marks
from cpsched.charts.layout import Bar, Chart
from cpsched.files import replacing
from cpsched.views.costs import money_in_words
from cpsched.views.wording import number, shown

_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # $x$ is a name
    "svg.fonttype": "none",
    "svg.hashsalt": "cpsched",
    "pdf.fonttype": 42,
    "font.size": 9,
    "hatch.linewidth": 0.6,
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
_LABEL_SIZES, _CAPTION_SIZE = (9, 7, 5.5), 6
_TALLEST, _WIDEST = 60, 22  # inches
_LINE = 13  # points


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
    rows = chart.edges[-1]
    width = _width(chart)
    texts = [(" ".join(money_in_words(chart.view)), colours.FAINT), *((each, colours.LATE) for each in chart.warnings)]
    notes = [(line, colour) for text, colour in texts for line in textwrap.wrap(text, int(13 * (width - 2.5)))]
    shading, layers, signs = marks.shading(chart), marks.layers(chart), marks.signs(chart)
    key = _key(chart, [*shading, *layers], signs)
    entry_widths = [0.5 + 0.075 * len(str(each.get_label())) for each in key]  # in inches, roughly
    columns = max(1, len(key) if sum(entry_widths) < width else int(width / max(entry_widths)))
    plot_height = min(_TALLEST, rows * (0.65 if rows <= 8 else 0.38))
    with canvas(path, width, 1.25 + plot_height + 0.22 * -(-len(key) // columns) + _LINE * len(notes) / 72) as figure:
        axes = figure.add_subplot()
        _draw_heading(axes, chart, notes)
        _draw_frame(axes, chart, min(9, 50 * plot_height / rows))
        if key:
            figure.legend(handles=key, loc="outside lower center", ncols=columns, handlelength=1.4, columnspacing=1.4)
        figure.draw_without_rendering()  # settles the plot's size, which decides what labels fit
        figure.set_layout_engine("none")
        _draw_layers(axes, chart, shading)
        _draw_jobs(axes, chart)
        _draw_layers(axes, chart, layers)
        _draw_signs(axes, chart, signs, min(5.5, 16 * plot_height / rows))
        _label_bars(axes, chart, 72 * plot_height / rows)
        _label_stocks(axes, chart)
        _label_changeovers(axes, chart, 72 * plot_height / rows)


def _width(chart: Chart) -> float:
    """In inches: enough for an upright name on most bars, within reason."""
    usual = median([bar.run.op.end - bar.run.op.start for bar in chart.bars] or [0])
    return min(_WIDEST, max(10, 0.2 * (chart.span[1] - chart.span[0]) / usual)) if usual else 10


def _x(chart: Chart, time: float) -> float:
    return float(dates.date2num(chart.moment(time))) if chart.dated else time  # type: ignore[no-untyped-call]


def _draw_heading(axes: Axes, chart: Chart, notes: Sequence[tuple[str, str]]) -> None:
    lines = [(chart.subtitle, colours.FAINT), *notes]
    axes.set_title(chart.title, loc="left", fontsize=13, fontweight="bold", pad=9 + _LINE * len(lines))
    for index, (line, colour) in enumerate(reversed(lines)):
        axes.annotate(line, (0, 1), (0, 7 + _LINE * index), "axes fraction", "offset points", color=colour)


def _draw_frame(axes: Axes, chart: Chart, font_size: float) -> None:
    axes.set_xlim(*(_x(chart, time) for time in chart.span))
    axes.set_ylim(chart.edges[-1] - 0.5, -0.5)
    axes.set_yticks(
        [*map(chart.y, range(len(chart.rows)))], [shown(name, 30) for name in chart.rows], fontsize=font_size
    )
    axes.tick_params(length=0)
    axes.grid(axis="x")
    began = f"From {chart.view.words.when(chart.span[0])} " if chart.dated else ""  # the ticks may show hours alone
    axes.set_xlabel((began + chart.axis_title).strip())
    if chart.now is not None:
        axes.axvline(_x(chart, chart.now), color=colours.CHANGED, linewidth=1.2, zorder=3, gid="now")
    if chart.dated:
        # Without a zone, they would take the user's setting, which no style resets.
        locator = dates.AutoDateLocator(UTC, minticks=5, maxticks=14)  # type: ignore[no-untyped-call]
        formats = ["%Y", "%b", "%a %d %b", "%H:%M", "%H:%M", "%S.%f"]
        at_zero = ["", "%b\n%Y", "%a %d %b", "%a %d %b", "%H:%M", "%H:%M"]
        formatter = dates.ConciseDateFormatter(locator, UTC, formats, None, at_zero, False)  # type: ignore[no-untyped-call]
        axes.xaxis.set(major_locator=locator, major_formatter=formatter)
    else:
        axes.ticklabel_format(axis="x", useOffset=False, scilimits=(-5, 12))
    for index, band in enumerate(chart.bands):
        top, bottom = chart.y(band.first, -0.5), chart.y(band.last, 0.5)
        if index % 2 and not chart.problem.calendars:  # grey then means closed
            axes.axhspan(top, bottom, color=colours.BAND, linewidth=0, zorder=0)
        if band.first:
            axes.axhline(top, color=colours.FAINT, linewidth=0.5)
        axes.annotate(
            shown(band.stage, 24),
            (1, (top + bottom) / 2),
            (6, 0),
            xycoords=("axes fraction", "data"),
            textcoords="offset points",
            va="center",
            fontweight="bold",
            fontsize=font_size,
            color=colours.FAINT,
        )


def _key(chart: Chart, layers: Sequence[marks.Layer], signs: Sequence[marks.Sign]) -> list[Artist]:
    named = list(chart.legend) if any(chart.legend) else []
    nameless = f"no {shown(chart.colour_by or 'family', 20)}"
    entries = [(shown(name, 24) or nameless, chart.legend[name]) for name in named[:_LEGEND_FAMILIES]]
    if named[_LEGEND_FAMILIES:]:
        entries.append((f"{len(named) - _LEGEND_FAMILIES:,} more", "none"))
    now = [] if chart.now is None else [Line2D([], [], ls="", marker="|", ms=9, color=colours.CHANGED, label="now")]
    return [
        *(Patch(facecolor=colour, edgecolor=colours.FAINT, linewidth=0.4, label=name) for name, colour in entries),
        *map(_sample, layers),
        *(Line2D([], [], linestyle="", marker=sign.symbol, color=sign.colour, label=sign.name) for sign in signs),
        *now,
    ]


def _sample(layer: marks.Layer) -> Artist:
    """As thick as the layer is drawn, so that it is told by its shape too."""
    if layer.hatch:
        return Patch(facecolor="white", edgecolor=layer.colour, hatch=layer.hatch, linewidth=0.4, label=layer.name)
    thickness = min(8, 16 * max(box.bottom - box.top for box in layer.boxes) + 0.4)
    return Line2D([], [], linewidth=thickness, solid_capstyle="butt", color=layer.colour, label=layer.name)


def _points_per_time(axes: Axes, chart: Chart) -> float:
    return float(axes.get_window_extent().width * 72 / axes.figure.dpi / (chart.span[1] - chart.span[0]))


def _draw_boxes(axes: Axes, chart: Chart, boxes: Sequence[marks.Box], **style: Any) -> None:
    edges = (
        (_x(chart, box.start), _x(chart, box.end), chart.y(box.row, box.top), chart.y(box.row, box.bottom))
        for box in boxes
    )
    corners = [[(left, top), (right, top), (right, bottom), (left, bottom)] for left, right, top, bottom in edges]
    axes.add_collection(PolyCollection(corners, **style), autolim=False)


def _draw_layers(axes: Axes, chart: Chart, layers: Sequence[marks.Layer]) -> None:
    for layer in layers:
        style: dict[str, Any] = {"facecolors": layer.colour, "linewidths": 0}
        if layer.hatch:
            style = {"facecolors": "white", "edgecolors": layer.colour, "hatch": layer.hatch, "linewidths": 0.4}
        _draw_boxes(axes, chart, layer.boxes, gid=layer.key, **style)


def _draw_jobs(axes: Axes, chart: Chart) -> None:
    scale = _points_per_time(axes, chart)
    boxes = [box for bar in chart.bars for box in marks.work(bar)]
    outlines = [min(0.5, (box.end - box.start) * scale / 16) if box.end > box.start else 0.8 for box in boxes]
    fills = [box.bar.colour for box in boxes if box.bar]
    _draw_boxes(axes, chart, boxes, facecolors=fills, edgecolors=colours.INK, linewidths=outlines, gid="jobs")


def _draw_signs(axes: Axes, chart: Chart, signs: Sequence[marks.Sign], size: float) -> None:
    for sign in signs:
        times = [_x(chart, time) for _, time in sign.places]
        heights = [chart.y(bar.row, marks.SIGN_HEIGHT) for bar, _ in sign.places]
        style: dict[str, Any] = {"markersize": size * (1.5 if sign.key == "broken" else 1), "markeredgewidth": 0}
        axes.plot(times, heights, sign.symbol, color=sign.colour, gid=sign.key, clip_on=False, **style)


def _label_bars(axes: Axes, chart: Chart, row_points: float) -> None:
    """Each job's name at the largest size that fits its bar, upright if need be; none if it does not fit."""
    scale = _points_per_time(axes, chart)
    for bar in chart.bars:
        piece = max(marks.work(bar), key=lambda box: box.end - box.start)
        top, bottom = chart.y(bar.row, piece.top), chart.y(bar.row, piece.bottom)
        width, height, y = (piece.end - piece.start) * scale, (bottom - top) * row_points, (top + bottom) / 2
        if min(width, height) < _LABEL_SIZES[-1] + 1:
            continue
        names = dict.fromkeys((chart.name_of(bar), chart.name_of(bar, short=True)))
        lengths = {name: _length(name) for name in names}
        fits = (
            (name, size, angle)
            for name, length in lengths.items()
            for angle, along, across in ((0, width, height), (90, height, width))
            for size in _LABEL_SIZES
            if length * size + 2 <= along and size + 1 <= across
        )
        if fit := next(fits, None):
            middle = _x(chart, (piece.start + piece.end) / 2)
            captions = _captions(chart, bar) if fit[2] == 0 and height >= 22 else []
            caption = next((each for each in captions if _length(each) * _CAPTION_SIZE + 2 <= width), "")
            place: dict[str, Any] = {"ha": "center", "va": "center"}
            axes.text(middle, y - bool(caption) * 4 / row_points, fit[0], size=fit[1], rotation=fit[2], **place)
            if caption:
                axes.text(middle, y + 6 / row_points, caption, size=_CAPTION_SIZE, **place)


def _label_changeovers(axes: Axes, chart: Chart, row_points: float) -> None:
    scale, style = _points_per_time(axes, chart), dict[str, Any](color="white", ha="center", va="center")
    for bar in (bar for bar in chart.bars if bar.run.changeover_of and row_points >= 24):
        start, end = marks.pieces(bar.run.setup_closure, bar.run.setup_start, bar.run.setup_end)[0]
        if _length(text := shown(", ".join(bar.run.changeover_of))) * _CAPTION_SIZE + 2 <= (end - start) * scale:
            axes.text(_x(chart, (start + end) / 2), chart.y(bar.row), text, size=_CAPTION_SIZE, **style)


def _label_stocks(axes: Axes, chart: Chart) -> None:
    scale = _points_per_time(axes, chart)
    for row, stock in enumerate(chart.stocks, len(chart.machines) + len(chart.loads)):
        for start, end, level in marks.stock_steps(chart, stock):
            if (end - start) * scale >= _CAPTION_SIZE * len(text := number(level)) * 0.7 + 2:
                axes.text(
                    _x(chart, (start + end) / 2), chart.y(row), text, size=_CAPTION_SIZE, ha="center", va="center"
                )


def _captions(chart: Chart, bar: Bar) -> list[str]:
    """The family, the attributes and the first labels, from the fullest text to the shortest."""
    texts = (bar.run.family, *bar.run.attributes.values(), *chart.view.labels(bar.run.job).values())
    parts = [shown(text, 40) for text in texts if text][:3]
    return [" · ".join(parts[:count]) for count in range(len(parts), 0, -1)]


def _length(text: str) -> float:
    """At size 1."""
    return float(text_to_path.get_text_width_height_descent(text, FontProperties(size=10), ismath=False)[0]) / 10
