"""The Gantt chart as a plotly figure, for notebooks."""

import html
from collections.abc import Iterator, Sequence
from os import PathLike
from typing import Any

from plotly import graph_objects as go

from cpsched.charts import colours, marks
from cpsched.charts.layout import Bar, Chart
from cpsched.files import write_text
from cpsched.views.changes import change_in_words
from cpsched.views.notes import notes_on
from cpsched.views.wording import number, shown

_COLOUR_TRACES = 60  # beyond this many families there is no legend for them, and one trace holds all
_LABELLED_BARS = 3000  # beyond this, measuring the labels would make zooming slow
_SYMBOLS = {"v": "triangle-down", "D": "diamond", "X": "x", "o": "circle"}
_CONFIG = {
    "displaylogo": False,
    "displayModeBar": True,
    "responsive": True,
    "modeBarButtons": [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d", "toImage"]],
}
_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>{title}</title>
</head>
<body style="margin: 0">
{chart}
</body>
</html>
"""
STYLE = {
    "template": "none",
    "font": {"family": "system-ui, sans-serif", "color": colours.INK},
    "hoverlabel": {"bgcolor": "white", "bordercolor": colours.FAINT, "font_color": colours.INK, "align": "left"},
}


def text(name: str, longest: int = 80) -> str:
    """A name that plotly shows as it is: no tags, no entities, no %{templates}, and no $formulas$ in a notebook."""
    return html.escape(shown(name, longest), quote=False).replace("%", "&#37;").replace("$", "&#36;")


def deliver(figure: Any, title: str, path: str | PathLike[str] | None) -> Any:
    if path is None:
        return figure
    chart = figure.to_html(config=_CONFIG, include_plotlyjs=True, full_html=False, div_id="chart")
    write_text(path, _PAGE.format(title=html.escape(title), chart=chart))
    return None


def gantt_figure(chart: Chart) -> Any:
    rows = len(chart.rows)
    shading = [_layer_trace(chart, layer) for layer in marks.shading(chart)]
    traces = [*shading, *_job_traces(chart), *_mark_traces(chart)]
    entries = sum(trace["showlegend"] for trace in traces)
    lines = [text(line, 200) for line in (chart.subtitle, *chart.warnings)]
    figure = go.Figure(traces)
    figure.update_layout(
        **STYLE,
        title={"text": f"<b>{text(chart.title)}</b>", "subtitle_text": "<br>".join(lines), "x": 0.01, "xanchor": "left"}
        | {"y": 1, "yanchor": "top", "pad_t": 24},
        height=132
        + 18 * len(lines)
        + max(rows * (56 if rows <= 8 else 34 if rows <= 60 else 18), 20 * min(entries, 12)),
        margin={"t": 72 + 18 * len(lines), "b": 60, "l": 40, "r": 20},
        barmode="overlay",
        hovermode="closest",
        uniformtext={"mode": "hide", "minsize": 11},
        showlegend=entries > 0,
        legend={"x": 1.02},
        xaxis={
            "type": "date" if chart.dated else "linear",
            "range": [_x(chart, time) for time in chart.span],
            "title_text": chart.axis_title,
            "gridcolor": colours.GRID,
            "zeroline": False,
            "exponentformat": "none",
        },
        yaxis={
            "range": [rows - 0.5, -0.5],
            "tickvals": list(range(rows)),
            "ticktext": _row_names(chart),
            "ticklabelstandoff": 6,
            "showgrid": False,
            "zeroline": False,
            "automargin": True,
            "fixedrange": rows <= 30,  # dragging then zooms in time alone
        },
        shapes=[
            {"type": "rect", "xref": "paper", "x0": 0, "x1": 1, "y0": band.first - 0.5, "y1": band.last + 0.5}
            | {"fillcolor": colours.FAINT, "opacity": 0.1, "line_width": 0, "layer": "below"}
            for band in chart.bands[1::2]
            if not chart.problem.calendars
        ],
    )
    if chart.now is not None:
        figure.add_vline(_x(chart, chart.now), line_color=colours.CHANGED, name="now", showlegend=True)
    return figure


def _row_names(chart: Chart) -> list[str]:
    names = [text(name, 30) for name in chart.rows]
    for band in chart.bands:
        names[band.first] = f"<b>{text(band.stage, 24)}</b>   {names[band.first]}"
    return names


def _x(chart: Chart, time: float) -> float | str:
    return chart.moment(time).isoformat(" ", "milliseconds") if chart.dated else time


def _trace(chart: Chart, name: str, boxes: Sequence[marks.Box]) -> dict[str, Any]:
    def length(box: marks.Box) -> float:
        return (box.end - box.start) * (1000 * chart.problem.unit_seconds if chart.dated else 1)

    return {
        "type": "bar",
        "orientation": "h",
        "name": name,
        "showlegend": True,
        "y": [box.row for box in boxes],
        "base": [_x(chart, box.start) for box in boxes],
        "x": list(map(length, boxes)),
        "offset": [box.top for box in boxes],
        "width": [box.bottom - box.top for box in boxes],
        "hoverinfo": "skip",
    }


def _layer_trace(chart: Chart, layer: marks.Layer) -> dict[str, Any]:
    return _trace(chart, layer.name, layer.boxes) | {"marker_color": layer.colour, "legendrank": 1}


def _job_traces(chart: Chart) -> Iterator[dict[str, Any]]:
    groups = chart.families if len(chart.families) <= _COLOUR_TRACES else {"": chart.bars}
    labelled = len(chart.bars) <= _LABELLED_BARS
    for family, members in groups.items():
        boxes = [box for bar in members for box in marks.work(bar)]
        bars = [box.bar for box in boxes if box.bar]
        yield _trace(chart, text(family, 24) or "no family", boxes) | {
            "showlegend": any(groups),
            "marker": {
                "color": bars[0].colour if family else [bar.colour for bar in bars],
                "line": {"color": colours.INK, "width": 0.5 if labelled else 0.1},
            },
            "text": [text(chart.name_of(bar)) for bar in bars] if labelled else None,
            "textposition": "inside",
            "insidetextanchor": "middle",
            "textangle": 0,
            "textfont": {"color": colours.INK, "size": 11},
            "hoverinfo": "text",
            "hovertext": [_job_details(chart, bar) for bar in bars],
        }


def _mark_traces(chart: Chart) -> Iterator[dict[str, Any]]:
    for layer in marks.layers(chart):
        details = [_changeover_details(chart, box.bar) for box in layer.boxes if box.bar]
        yield _layer_trace(chart, layer) | ({"hoverinfo": "text", "hovertext": details} if details else {})
    for sign in marks.signs(chart):
        yield {
            "type": "scatter",
            "mode": "markers",
            "name": sign.name,
            "showlegend": True,
            "legendrank": 1,
            "x": [_x(chart, time) for _, time in sign.places],
            "y": [bar.row + marks.SIGN_HEIGHT for bar, _ in sign.places],
            "marker": {"symbol": _SYMBOLS[sign.symbol], "color": sign.colour, "size": 9},
            "hoverinfo": "text",
            "hovertext": [f"{text(bar.run.op.job)}: {sign.name}" for bar, _ in sign.places],
        }


def _timing(chart: Chart, bar: Bar, start: float, end: float) -> list[str]:
    when = chart.view.words.when
    return [f"Machine: {text(bar.run.op.machine)}", f"Start: {when(start)}", f"End: {when(end)}"]


def _job_details(chart: Chart, bar: Bar) -> str:
    view, run = chart.view, bar.run
    job, op, words = run.job, run.op, view.words
    lines = [
        f"<b>{text(chart.name_of(bar))}</b>",
        run.family and f"Family: {text(run.family)}",
        *(f"{text(name)}: {text(label)}" for name, label in view.labels(job).items()),
        *_timing(chart, bar, op.start, op.end),
        f"Takes: {words.length(sum(end - start for start, end in run.closure.pieces(op.start, op.end)))}",
        op.setup and f"Changeover before: {words.length(op.setup)}",
        job.weight != 1 and f"Weight: {number(job.weight)}",
        job.due is not None and f"Due: {words.due(job)}",
        job.deadline is not None and f"Must finish by: {words.when(job.deadline)}",
        bar.lateness and f"<b>Late by {words.length(bar.lateness)}</b>",
        (change := view.change_of(run)) and text(change_in_words(view, change), 200),
        *(f"<b>Breaks a rule:</b> {text(rule.message, 200)}" for rule in view.broken_by(run)),
        *map(text, notes_on(view, run)),
    ]
    return "<br>".join(str(line) for line in lines if line)


def _changeover_details(chart: Chart, bar: Bar) -> str:
    run = bar.run
    before = [f"From: {text(run.changeover_from)}"] if run.changeover_from else []
    after = f"To: {text(run.op.job)}" + (f" ({text(run.family)})" if run.family else "")
    timing = _timing(chart, bar, run.setup_start, run.setup_end)
    return "<br>".join(
        ["<b>Changeover</b>", *before, after, *timing, f"Takes: {chart.view.words.length(run.op.setup)}"]
    )
