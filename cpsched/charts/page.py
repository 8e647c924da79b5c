"""The Gantt chart as a plotly figure, and as one HTML file that needs no network."""

import html
from collections.abc import Sequence
from os import PathLike
from typing import Any

from plotly import graph_objects as go

from cpsched.charts import colours, layout
from cpsched.charts.layout import Bar, Chart, number, shown
from cpsched.files import write_text

_COLOUR_TRACES = 60  # beyond this many families there is no legend for them, and one trace holds all
_LABELLED_BARS = 3000  # beyond this, measuring the labels would make zooming slow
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
    traces = [*_job_traces(chart), *_mark_traces(chart)]
    entries = sum(trace["showlegend"] for trace in traces)
    figure = go.Figure(traces)
    figure.update_layout(
        **STYLE,
        title={"text": f"<b>{text(chart.title)}</b>", "subtitle_text": chart.subtitle, "x": 0.01, "xanchor": "left"},
        height=150 + max(rows * (56 if rows <= 8 else 34 if rows <= 60 else 18), 20 * min(entries, 12)),
        margin={"t": 90, "b": 60, "l": 40, "r": 20},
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
        ],
    )
    return figure


def _row_names(chart: Chart) -> list[str]:
    names = [text(name, 30) for name in chart.rows]
    for band in chart.bands:
        names[band.first] = f"<b>{text(band.stage, 24)}</b>   {names[band.first]}"
    return names


def _x(chart: Chart, time: float) -> float | str:
    return chart.moment(time).isoformat(" ", "milliseconds") if chart.dated else time


def _trace(chart: Chart, name: str, spans: Sequence[tuple[Any, ...]], height: tuple[float, float]) -> dict[str, Any]:
    def length(start: float, end: float) -> float:
        return 1000 * (chart.moment(end) - chart.moment(start)).total_seconds() if chart.dated else end - start

    return {
        "type": "bar",
        "orientation": "h",
        "name": name,
        "showlegend": True,
        "y": [row for row, *_ in spans],
        "base": [_x(chart, start) for _, start, *_ in spans],
        "x": [length(start, end) for _, start, end, *_ in spans],
        "offset": height[0],
        "width": height[1] - height[0],
        "hoverinfo": "skip",
    }


def _job_traces(chart: Chart) -> list[dict[str, Any]]:
    groups = chart.families if len(chart.families) <= _COLOUR_TRACES else {"": chart.bars}
    labelled = len(chart.bars) <= _LABELLED_BARS
    return [
        _trace(chart, text(family, 24) or "no family", bars, layout.JOB_SPAN)
        | {
            "showlegend": any(groups),
            "marker": {
                "color": chart.colours[bars[0].job.id] if family else [chart.colours[bar.job.id] for bar in bars],
                "line": {"color": colours.INK, "width": 0.5 if labelled else 0.1},
            },
            "text": [text(bar.job.id, 40) for bar in bars] if labelled else None,
            "textposition": "inside",
            "insidetextanchor": "middle",
            "textangle": 0,
            "textfont": {"color": colours.INK, "size": 11},
            "hoverinfo": "text",
            "hovertext": [_job_details(chart, bar) for bar in bars],
        }
        for family, bars in groups.items()
    ]


def _mark_traces(chart: Chart) -> list[dict[str, Any]]:
    details = {"hoverinfo": "text", "hovertext": [_changeover_details(chart, bar) for bar in chart.changeovers]}
    waits = [(row, chart.span[0], end) for row, end in chart.unavailable]
    late = [bar for bar in chart.bars if bar.lateness]
    traces = [
        _trace(chart, "changeover", chart.changeovers, layout.CHANGEOVER_SPAN)
        | {"marker_color": colours.CHANGEOVER, **details},
        _trace(chart, "not yet available", waits, layout.JOB_SPAN) | {"marker_color": colours.UNAVAILABLE},
        _trace(chart, "late job", late, layout.LATE_SPAN) | {"marker_color": colours.LATE},
    ]
    return [trace | {"legendrank": 1} for trace in traces if trace["y"]]


def _timing(chart: Chart, bar: Bar) -> list[str]:
    return [
        f"Machine: {text(bar.operation.machine)}",
        f"Start: {chart.when(bar.start)}",
        f"End: {chart.when(bar.end)}",
        f"Takes: {chart.how_long(bar.end - bar.start)}",
    ]


def _job_details(chart: Chart, bar: Bar) -> str:
    job = bar.job
    lines = [f"<b>{text(job.id)}</b>", job.family and f"Family: {text(job.family)}", *_timing(chart, bar)]
    if bar.operation.setup:
        lines.append(f"Changeover before: {chart.how_long(bar.operation.setup)}")
    if job.weight != 1:
        lines.append(f"Weight: {number(job.weight)}")
    if job.due is not None:
        lines.append(f"Due: {chart.when(job.due)}")
    if bar.lateness:
        lines.append(f"<b>Late by {chart.how_long(bar.lateness)}</b>")
    return "<br>".join(filter(None, lines))


def _changeover_details(chart: Chart, bar: Bar) -> str:
    def name(job: Any) -> str:
        return text(job.id) + (f" ({text(job.family)})" if job.family else "")

    before = [f"From: {name(bar.previous)}"] if bar.previous else []
    return "<br>".join(["<b>Changeover</b>", *before, f"To: {name(bar.job)}", *_timing(chart, bar)])
