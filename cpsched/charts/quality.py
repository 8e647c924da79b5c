"""A benchmark's quality over time: a falling step line for each method."""

from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory

from cpsched.charts import colours
from cpsched.views.wording import shown

Curves = Mapping[str, Sequence[tuple[float, float]]]

_TITLE = "Quality over time"
_EARLIEST = 1e-4  # the time axis is logarithmic


def _lines(curves: Curves) -> Iterator[tuple[str, list[float], list[float]]]:
    for method, points in curves.items():
        yield method, [max(_EARLIEST, seconds) for seconds, _ in points], [100 * distance for _, distance in points]


def save_picture(curves: Curves, reference: str, path: str | PathLike[str]) -> None:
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


def as_page(curves: Curves, reference: str) -> str:
    with TemporaryDirectory() as folder:
        save_picture(curves, reference, path := Path(folder, "quality.svg"))
        picture = path.read_text("utf-8")
    head = f'<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">\n<title>{_TITLE}</title>\n'
    return f"{head}{picture[picture.index('<svg') :]}</html>\n"
