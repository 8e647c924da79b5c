"""Problems and results as short HTML tables."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from html import escape

import numpy as np

from cpsched.data.document import Record
from cpsched.data.problem import Problem
from cpsched.data.result import Result
from cpsched.data.rules import Step
from cpsched.views import verdict
from cpsched.views.parts import name_of_part
from cpsched.views.plan import PlanView
from cpsched.views.tables import tables_of
from cpsched.views.wording import Wording, counted, number, shown

_ROWS, _ENTRIES = 8, 4  # of a table, and of a cell
_MOMENTS = {"release", "due", "deadline", "available", "start", "open", "extra", "closed", "from_", "to"}


def problem_tables(problem: Problem) -> str:
    """A table for each list of records, with the fields that its first rows use."""
    words = Wording(problem)
    facts = [f"goal: {verdict.goals_in_words(problem)}"]
    facts += [f"from {words.when(0)} {problem.time_zone or ''}".strip()] if problem.start else []
    facts += [f"lengths in {words.unit}s"] if words.unit else []
    parts = [_heading(problem.name or "Problem", ["; ".join(facts)])]
    for name, records in problem:
        if isinstance(records, tuple) and records and isinstance(records[0], Record):
            rows = [dict(record.__repr_args__()) for record in records[:_ROWS]]
            fields = [field for field in type(records[0]).model_fields if any(field in row for row in rows)]
            cells = ([_cell(row.get(field), words, field in _MOMENTS) for field in fields] for row in rows)
            parts.append(_table(name, fields, cells, len(records)))
    return "".join(parts)


def result_tables(result: Result, problem: Problem | None) -> str:
    view = PlanView(result, problem)
    when = view.words.when
    goals = [
        (verdict.goal_name(each.weights), number(each.objective), "" if each.bound is None else number(each.bound))
        for each in verdict.standings(view)
    ]
    operations = (
        (
            op.machine,
            op.job + view.step_mark(op.job, op.step) + name_of_part(op, view.jobs[op.job]),
            number(op.setup),
            when(op.start),
            when(op.end),
        )
        for op in result.operations[:_ROWS]
    )
    parts = [
        _heading(f"Result: {result.status}", [*verdict.verdict(view), result.conflict or ""]),
        _table("goals", ("goal", "value", "bound"), goals, len(goals)),
        _table("operations", ("machine", "job", "setup", "start", "end"), operations, len(result.operations)),
    ]
    parts += (_table(title, headings, rows[:_ROWS], len(rows)) for title, headings, rows in tables_of(view))
    if broken := result.violations:
        parts.append(_table("violations", ("rule",), ([each.message] for each in broken[:_ROWS]), len(broken)))
    return "".join(parts)


def _cell(value: object, words: Wording, is_moment: bool) -> str:
    if isinstance(value, np.ndarray):
        return " × ".join(map(str, value.shape)) + " times"
    if isinstance(value, tuple) and value and isinstance(value[0], Step):
        return " → ".join(_cell(step.modes or step.processing, words, False) for step in value)
    if isinstance(value, Record):
        fields = [*value.__repr_args__()][:_ENTRIES]
        return ", ".join(f"{str(name).rstrip('_')}: {_inner(each, words, name in _MOMENTS)}" for name, each in fields)
    if isinstance(value, dict | tuple):
        items = [*value.items()] if isinstance(value, dict) else [(None, each) for each in value]
        texts = (f"{key}: " * bool(key) + _inner(each, words, is_moment) for key, each in items[:_ENTRIES])
        return ", ".join([*texts, *["…"] * (len(items) > _ENTRIES)])
    if isinstance(value, float):
        return words.when(value) if is_moment else number(value)
    return "" if value is None else f"{value:%a %Y-%m-%d %H:%M}" if isinstance(value, datetime) else str(value)


def _inner(value: object, words: Wording, is_moment: bool) -> str:
    text = _cell(value, words, is_moment)
    return f"({text})" if isinstance(value, Record | dict | tuple) else text


def _heading(title: str, sentences: Iterable[str]) -> str:
    return f"<p><b>{escape(shown(title))}</b><br>{escape(' '.join(sentences).strip())}</p>"


def _table(title: str, headings: Sequence[str], rows: Iterable[Sequence[str]], count: int) -> str:
    def line(tag: str, cells: Iterable[str]) -> str:
        texts = (f'<{tag} style="text-align: left">{escape(shown(cell, 160))}</{tag}>' for cell in cells)
        return f"<tr>{''.join(texts)}</tr>"

    caption = title + (f": the first {_ROWS} of {counted(count, 'row')}" if count > _ROWS else "")
    return (
        # The classes keep a notebook's MathJax from taking $x$ in a name for a formula.
        f'<table class="tex2jax_ignore mathjax_ignore"><caption style="text-align: left">{caption}</caption>'
        f"<thead>{line('th', headings)}</thead><tbody>{''.join(line('td', row) for row in rows)}</tbody></table>"
    )
