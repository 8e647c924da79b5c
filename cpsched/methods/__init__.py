"""The one table of methods. Importing it loads no solver."""

from typing import TYPE_CHECKING

from cpsched.errors import InputError, quoted, suggestion
from cpsched.methods.hybrid import OWN_METHODS
from cpsched.methods.method import Method
from cpsched.methods.papers import PAPER_METHODS

if TYPE_CHECKING:
    from cpsched_heuristics.shop import Shop

METHODS: dict[str, Method] = {method.name: method for method in (*OWN_METHODS, *PAPER_METHODS)}


def find_method(name: object, shop: "Shop | None" = None, role: str = "method") -> Method:
    """The method of that name, if it can take the shop."""
    if not isinstance(name, str) or name not in METHODS:
        raise InputError(f"{role}: there is no method {quoted(name)}. {suggestion(name, METHODS)}")
    if shop is not None and (objection := METHODS[name].objection(shop)):
        able = ", ".join(method.name for method in METHODS.values() if not method.objection(shop))
        raise InputError(f"{role}: {name} {objection}. These methods can solve this problem: {able}.")
    return METHODS[name]
