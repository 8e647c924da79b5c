"""The one table of methods, and the one place that refuses a problem. Importing it loads no solver."""

from typing import NamedTuple

from cpsched.engine.options import Options
from cpsched.errors import InputError, quoted, suggestion
from cpsched.methods.method import Method, Params, Traits
from cpsched.methods.own import OWN_METHODS
from cpsched.methods.papers import PAPER_METHODS

METHODS: dict[str, Method] = {method.name: method for method in (*OWN_METHODS, *PAPER_METHODS)}


class Choice(NamedTuple):
    """A method with its parameters settled."""

    method: Method
    params: Params


def find_method(name: object, traits: Traits | None = None, role: str = "method") -> Method:
    """The method of that name, if it takes a problem with these traits."""
    if not isinstance(name, str) or name not in METHODS:
        raise InputError(f"{role}: there is no method {quoted(name)}. {suggestion(name, METHODS)}")
    if traits is not None and (objection := METHODS[name].objection(traits)):
        able = ", ".join(method.name for method in METHODS.values() if not method.objection(traits))
        raise InputError(f"{role}: {name} {objection}. These methods can solve this problem: {able}.")
    return METHODS[name]


def choose_methods(options: Options, hint: object, traits: Traits) -> tuple[Choice, Choice | None]:
    """The solve's method, and the hint's if it names one. A parameter that only the latter knows is meant for it."""
    method, given = find_method(options.method, traits), dict(options.params or {})
    if not isinstance(hint, str):
        return Choice(method, method.settle(given)), None
    hinting = find_method(hint, traits, "hint")
    own_names, hint_names = ({each.name for each in owner.parameters} for owner in (method, hinting))
    own = {name: value for name, value in given.items() if name in own_names or name not in hint_names}
    hinted = {name: value for name, value in given.items() if name in hint_names}
    return Choice(method, method.settle(own)), Choice(hinting, hinting.settle(hinted))
