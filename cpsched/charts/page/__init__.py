"""The Gantt chart as one HTML file that needs no network and no library."""

import html
import json
from importlib.resources import files
from string import Template

from cpsched.charts import colours
from cpsched.charts.layout import Chart
from cpsched.charts.page.content import content

_SCRIPTS = ("plan", "clock", "shapes", "frame", "axis", "rows", "viewport", "details", "lists", "printing", "controls")


def gantt_page(chart: Chart) -> str:
    data = json.dumps(content(chart), ensure_ascii=False, separators=(",", ":"))
    return Template(_asset("page.html")).substitute(
        title=html.escape(chart.title),
        colours="".join(f"--{name}: {colour}; " for name, colour in colours.OF_MARKS.items()),
        style=_asset("page.css"),
        data=data.replace("<", "\\u003c"),  # so that no name can end the script
        script="\n".join(_asset(f"{name}.js") for name in _SCRIPTS),
    )


def _asset(name: str) -> str:
    return files(__name__).joinpath(name).read_text("utf-8")
