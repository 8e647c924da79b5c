"""The colours of charts. Those of jobs are light enough for dark labels, and leave strong red to mean late."""

import colorsys
from collections.abc import Sequence

INK, FAINT, BAND, GRID = "#22272e", "#68707a", "#f1f3f5", "#dde1e5"
CHANGEOVER, UNAVAILABLE, LATE = "#4d545c", "#cfd4da", "#d1001f"
CLOSED, PAUSED, LOAD, FULL_LOAD, CHANGED = "#e2e5e9", "#9aa1aa", "#bccddd", "#7f9cbb", "#0b57d0"
BLOCKED, OVERTIME, STOCK = "#8a5a00", "#fff0b8", "#b9d8c2"
OF_MARKS = {  # by the names that the page's style sheet gives them
    "ink": INK,
    "faint": FAINT,
    "band": BAND,
    "grid": GRID,
    "changeover": CHANGEOVER,
    "unavailable": UNAVAILABLE,
    "late": LATE,
    "load": LOAD,
    "full-load": FULL_LOAD,
    "changed": CHANGED,
    "blocked": BLOCKED,
    "overtime": OVERTIME,
    "stock": STOCK,
}

_PALETTE = {
    "blue": "#7db4e6",
    "orange": "#f7b95c",
    "green": "#86cf8f",
    "purple": "#c3a3e8",
    "yellow": "#f5e56f",
    "turquoise": "#6fd3d0",
    "pink": "#f3aed0",
    "brown": "#c9a787",
}
_BY_NAME = _PALETTE | {"white": "#ffffff", "black": "#91969e", "grey": "#c2c6cc", "gray": "#c2c6cc", "red": "#f4978e"}


def nth_colour(index: int) -> str:
    if index < len(_PALETTE):
        return list(_PALETTE.values())[index]
    hue = 0.07 + 0.83 * (index * 0.618034 % 1)  # the golden ratio keeps neighbours apart; the ends are red
    parts = colorsys.hls_to_rgb(hue, (0.66, 0.76, 0.86)[index % 3], 0.65)
    return "#" + "".join(f"{round(255 * part):02x}" for part in parts)


def colours_for(names: Sequence[str]) -> dict[str, str]:
    """A colour for each name. Where all are colours, as in a paint shop, "blue" is not drawn green."""
    named = {name: _BY_NAME[name.lower()] for name in names if name.lower() in _BY_NAME}
    if len(set(named.values())) == len(names):
        return named
    return {name: nth_colour(index) for index, name in enumerate(names)}
