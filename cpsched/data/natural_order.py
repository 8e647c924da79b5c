"""Sorts names as people do: F2 before F10."""

import re


def natural_order(name: str) -> list[tuple[str, int]]:
    return [(text.casefold(), int(digits or 0)) for text, digits in re.findall(r"([^0-9]*)([0-9]*)", name)]
