"""A benchmark's quality over time: a falling step line for each method."""

from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from typing import Any

from cpsched.charts import colours
from cpsched.views.wording import shown

Curves = Mapping[str, Sequence[tuple[float, float]]]

_TITLE = "Quality over time"
_EARLIEST = 1e-4  # the time axis is logarithmic


def _lines(curves: Curves) -> Iterator[tuple[str, list[float], list[float]]]:
    for method, points in curves.items():
        yield method, [max(_EARLIEST, seconds) for seconds, _ in points], [100 * distance for _, distance in points]


def as_picture(curves: Curves, reference: str, path: str | PathLike[str]) -> None:
    from cpsched.charts.picture import canvas

    with canvas(path, 8, 4.5) as figure:
        axes = figure.add_subplot()
        axes.set_xscale("log")
        axes.set_yscale("symlog", linthresh=1)  # the last per cent matters as much as the first hundred
        axes.axhline(0, color=colours.FAINT, linewidth=0.8)
        for method, seconds, percents in _lines(curves):
            axes.step(seconds, percents, where="post", label=shown(method), marker="o", markevery=[-1])
        axes.xaxis.set(major_formatter="{x:g}", minor_formatter="")
        axes.yaxis.set(major_formatter="{x:g}%", minor_formatter="")
        axes.set(xlabel="Seconds", ylabel=f"Mean distance above {shown(reference)}")
        axes.set_title(_TITLE, loc="left", fontweight="bold")
        axes.grid()
        if curves:
            axes.legend()


def as_page(curves: Curves, reference: str, path: str | PathLike[str] | None) -> Any:
    from plotly import graph_objects as go

    from cpsched.charts.figure import STYLE, deliver, text

    figure = go.Figure()
    for method, seconds, percents in _lines(curves):
        figure.add_scatter(x=seconds, y=percents, name=text(method), mode="lines", line_shape="hv")
    figure.update_layout(
        **STYLE,
        title_text=_TITLE,
        height=560,
        showlegend=True,
        xaxis={"type": "log", "title_text": "Seconds"},
        yaxis={"ticksuffix": "%", "title_text": f"Mean distance above {text(reference)}"},
    )
    return deliver(figure, _TITLE, path)
