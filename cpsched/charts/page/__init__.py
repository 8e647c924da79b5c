"""The Gantt chart as one HTML file that needs no network and no library."""

import html
import json
import re
from functools import cache
from importlib.resources import files
from string import Template

from cpsched.charts import colours
from cpsched.charts.layout import Chart
from cpsched.charts.page.content import content

_IMPORT = re.compile(r'^import (?P<names>\{[^}]*\}) from "\./(?P<module>\w+)\.js";$', re.MULTILINE)
_EXPORT = re.compile(r"^export (?=(?:const|function|class) (\w+))", re.MULTILINE)


def gantt_page(chart: Chart) -> str:
    data = json.dumps(content(chart), ensure_ascii=False, separators=(",", ":"))
    return Template(_asset("page.html")).substitute(
        title=html.escape(chart.title),
        colours="".join(f"--{name}: {colour}; " for name, colour in colours.OF_MARKS.items()),
        style=_asset("page.css"),
        data=data.replace("<", "\\u003c"),  # so that no name can end the script
        script=_bundle("main"),
    )


@cache
def _bundle(entry: str) -> str:
    """JavaScript modules as one script, each in a scope of its own. A file cannot import from within a page."""
    scopes: dict[str, str] = {}

    def add(name: str) -> None:
        source = _asset(f"scripts/{name}.js")
        for found in _IMPORT.finditer(source):
            if found["module"] not in scopes:
                add(found["module"])
        body = _EXPORT.sub("", _IMPORT.sub(r"const \g<names> = modules.\g<module>;", source))
        scopes[name] = f"modules.{name} = (() => {{\n{body}return {{{', '.join(_EXPORT.findall(source))}}};\n}})();\n"

    add(entry)
    return "const modules = {};\n" + "".join(scopes.values())


def _asset(name: str) -> str:
    return files(__name__).joinpath(name).read_text("utf-8")
