"""The Gantt chart as one HTML file that needs no network and no library."""

import html
import json
from importlib.resources import files
from os import PathLike
from string import Template

from cpsched.charts import colours
from cpsched.charts.layout import Chart
from cpsched.charts.page.content import content
from cpsched.files import write_text

_SCRIPTS = ("plan", "clock", "shapes", "frame", "axis", "rows", "viewport", "details", "lists", "printing", "controls")


def save_gantt(chart: Chart, path: str | PathLike[str]) -> None:
    data = json.dumps(content(chart), ensure_ascii=False, separators=(",", ":"))
    page = Template(_asset("page.html")).substitute(
        title=html.escape(chart.title),
        colours="".join(f"--{name}: {colour}; " for name, colour in colours.OF_MARKS.items()),
        style=_asset("page.css"),
        data=data.replace("<", "\\u003c"),  # so that no name can end the script
        script="\n".join(_asset(f"{name}.js") for name in _SCRIPTS),
    )
    write_text(path, page)


def _asset(name: str) -> str:
    return files(__name__).joinpath(name).read_text("utf-8")
