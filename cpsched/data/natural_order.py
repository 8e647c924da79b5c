"""Sorts names as people do: F2 before F10."""

import re


def natural_order(name: str) -> list[tuple[str, int, str]]:
    return [(text.casefold(), len(digits), digits) for text, digits in re.findall(r"([^0-9]*)0*([0-9]*)", name)]
