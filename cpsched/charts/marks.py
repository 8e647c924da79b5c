"""The shapes of a Gantt chart, for pictures and figures alike."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from cpsched.charts import colours
from cpsched.charts.layout import Bar, Chart
from cpsched.views.closures import Closure, Span
from cpsched.views.costs import overtime_calls
from cpsched.views.loads import Load
from cpsched.views.stock import Stock

# Heights, in rows from a row's middle; the axis points down.
JOB_SPAN, SIGN_HEIGHT = (-0.33, 0.33), -0.41
_ROW, _CHANGEOVER, _PAUSE, _LATE, _LEADER = (-0.5, 0.5), (-0.13, 0.13), (-0.03, 0.03), (0.33, 0.45), (-0.42, -0.4)
_BLOCKED, _LATE_WITHIN = (-0.24, 0.24), (0.21, 0.33)
_MOST_CLOSED_SPANS = 2000  # of one calendar; more could not be told apart


class Box(NamedTuple):
    row: int
    start: float
    end: float
    top: float
    bottom: float
    bar: Bar | None = None
    """The operation that it stands for, if it has details to show."""


class Layer(NamedTuple):
    key: str
    name: str
    colour: str
    boxes: list[Box]
    hatch: str | None = None
    """With one, `colour` is that of its lines."""


class Sign(NamedTuple):
    key: str
    name: str
    colour: str
    symbol: str  # as matplotlib names it
    places: list[tuple[Bar, float]]


def work(bar: Bar) -> list[Box]:
    """An operation's processing, in the pieces between its pauses."""
    op = bar.run.op
    return [Box(bar.row, *piece, *_in_lane(bar, JOB_SPAN), bar) for piece in pieces(bar.run.closure, op.start, op.end)]


def _in_lane(bar: Bar, heights: Span) -> Span:
    """What has these heights in a row of its own."""
    if bar.lane == (0, 1):
        return heights
    (first, last), (top, bottom) = bar.lane, JOB_SPAN
    one, other = (top + first * (bottom - top) + (height - top) * (last - first) for height in heights)
    return one, other


def shading(chart: Chart) -> list[Layer]:
    """What lies behind the jobs."""
    first, last = chart.span
    closed = [Box(row, *span, *_ROW) for row, each in enumerate(chart.closures) for span in closed_spans(chart, each)]
    waits = [
        Box(row, first, min(machine.available, last), *JOB_SPAN)
        for row, machine in enumerate(chart.machines)
        if machine.available > first
    ]
    rooms = [
        Box(bar.row, *piece, *JOB_SPAN)
        for bar in chart.bars
        if bar.run.op.load and bar.lane[1] == 1
        for piece in pieces(bar.run.closure, bar.run.op.start, bar.run.op.end)
    ]
    return _filled(
        Layer("closed", "closed", colours.CLOSED, closed),
        Layer("overtime", "overtime", colours.OVERTIME, [Box(row, *span, *_ROW) for row, span in overtime(chart)]),
        Layer("room", "room left in a load", colours.UNAVAILABLE, rooms, "...."),
        Layer("unavailable", "not yet available", colours.UNAVAILABLE, waits),
    )


def layers(chart: Chart) -> list[Layer]:
    changeovers, pauses, late, leaders, blocked = [], [], [], [], []
    for bar in chart.bars:
        run, row = bar.run, bar.row
        changing = pieces(run.setup_closure, run.setup_start, run.setup_end) if run.op.setup else []
        running = pieces(run.closure, run.op.start, run.op.end)
        changeovers += [Box(row, *piece, *_CHANGEOVER, bar) for piece in changing]
        pauses += [
            Box(row, one[1], other[0], *_in_lane(bar, _PAUSE))
            for one, other in (*pairwise(changing), *pairwise(running))
        ]
        if bar.lateness:
            late += [
                Box(row, *piece, *_in_lane(bar, _LATE if bar.lane == (0, 1) else _LATE_WITHIN)) for piece in running
            ]
        if run.leave > run.op.end:
            blocked.append(Box(row, run.op.end, run.leave, *_in_lane(bar, _BLOCKED)))
        if run.is_last and run.job.deadline is not None and chart.span[0] <= run.job.deadline <= chart.span[1]:
            leaders.append(Box(row, min(run.op.end, run.job.deadline), max(run.op.end, run.job.deadline), *_LEADER))
    loads, stocks = list(_loads(chart)), list(_stocks(chart))
    return _filled(
        Layer("changeovers", "changeover", colours.CHANGEOVER, changeovers),
        Layer("pauses", "paused", colours.PAUSED, pauses),
        Layer("blocked", "blocked", colours.BLOCKED, blocked, "//////"),
        Layer("stock", "in stock", colours.STOCK, [box for box, level in stocks if level > 0]),
        Layer("shortage", "short", colours.LATE, [box for box, level in stocks if level < 0]),
        Layer("late", "late job", colours.LATE, late),
        Layer("slack", "job's end to its deadline", colours.FAINT, leaders),
        Layer("load", "partly in use", colours.LOAD, [box for box in loads if box.top > JOB_SPAN[0]]),
        Layer("full-load", "all in use", colours.FULL_LOAD, [box for box in loads if box.top <= JOB_SPAN[0]]),
    )


def signs(chart: Chart) -> list[Sign]:
    view, bars, (first, last) = chart.view, chart.bars, chart.span
    deadlines = [(bar, time) for bar in bars if bar.run.is_last and (time := bar.run.job.deadline) is not None]

    def middle(bar: Bar) -> tuple[Bar, float]:
        piece = work(bar)[0]
        return bar, (piece.start + piece.end) / 2

    found = (
        Sign("deadlines", "deadline", colours.INK, "D", [each for each in deadlines if first <= each[1] <= last]),
        Sign("pins", "fixed", colours.INK, "v", [(bar, bar.run.op.start) for bar in bars if bar.run.pin]),
        Sign("changes", "changed", colours.CHANGED, "o", [middle(bar) for bar in bars if view.change_of(bar.run)]),
        Sign("shifts", "moved in time", colours.CHANGED, "s", [middle(x) for x in bars if view.has_shifted_far(x.run)]),
        Sign("new", "new", colours.CHANGED, "P", [middle(bar) for bar in bars if bar.run.op.job in view.new_jobs]),
        Sign("broken", "breaks a rule", colours.LATE, "X", [middle(bar) for bar in bars if view.broken_by(bar.run)]),
    )
    return [sign for sign in found if sign.places]


def overtime(chart: Chart) -> Iterator[tuple[int, Span]]:
    """By row, the open time that is bought."""
    rows, (first, last) = {machine.id: row for row, machine in enumerate(chart.machines)}, chart.span
    closures = chart.closures
    for call in overtime_calls(chart.view):
        edges = [call.start, call.end]
        for start, end in closed_spans(chart, closures[row := rows[call.machine]]):
            if start < call.end and end > call.start:
                edges[-1:] = start, end, call.end
        spans = ((max(start, first), min(end, last)) for start, end in zip(edges[::2], edges[1::2], strict=True))
        yield from ((row, span) for span in spans if span[0] < span[1])


def stock_steps(chart: Chart, stock: Stock) -> list[tuple[float, float, float]]:
    """From when until when it has which level."""
    first, last = chart.span
    steps = pairwise([*stock.levels, (last, 0)])
    return [(max(a, first), min(b, last), level) for (a, level), (b, _) in steps if max(a, first) < min(b, last)]


def _stocks(chart: Chart) -> Iterator[tuple[Box, float]]:
    top, bottom = JOB_SPAN
    for row, stock in enumerate(chart.stocks, len(chart.machines) + len(chart.loads)):
        steps = stock_steps(chart, stock)
        levels = [0, *(level for *_, level in steps)]
        most, scale = max(levels), (bottom - top) / ((max(levels) - min(levels)) or 1)
        for start, end, level in steps:
            yield (
                Box(row, start, end, top + scale * (most - max(level, 0)), top + scale * (most - min(level, 0))),
                level,
            )


def closed_spans(chart: Chart, closure: Closure) -> list[Span]:
    first, last = chart.span
    spans = closure.shaded(last) if len(closure.spans) <= _MOST_CLOSED_SPANS else ()
    return [(max(start, first), min(end, last)) for start, end in spans if end > first and start < last]


def pieces(closure: Closure, start: float, end: float) -> list[Span]:
    return closure.pieces(start, end) if len(closure.spans) <= _MOST_CLOSED_SPANS else [(start, end)]


def load_steps(load: Load) -> Iterator[tuple[float, float, int]]:
    """From when until when it has how many units in use. Work that pauses overnight keeps nobody at work."""
    for (start, units), (end, _) in pairwise(load.levels):
        yield from ((a, b, units) for a, b in pieces(load.closure, start, end) if units and a < b)


def _loads(chart: Chart) -> Iterator[Box]:
    top, bottom = JOB_SPAN
    for row, load in enumerate(chart.loads, len(chart.machines)):
        capacity = load.resource.capacity
        for start, end, units in load_steps(load):
            yield Box(row, start, end, top + (bottom - top) * max(0, 1 - units / capacity), bottom)


def _filled(*layers: Layer) -> list[Layer]:
    return [layer for layer in layers if layer.boxes]
