"""A problem as the solver's tables, each with its scale."""

from cpsched.engine.plant import plant_of
from cpsched.engine.scale import Scale
from cpsched.engine.shop import shops_of
from cpsched_heuristics.core.shop.tables import shop_features
from cpsched_heuristics.search.specialists import search_for


def to_shop(problem):
    scale = Scale(problem)
    return shops_of(scale)[0], scale


def to_plant(problem, commitments=None):
    scale = Scale(problem, commitments, model=True)
    return plant_of(scale), scale


def search_on(shop, stream, worker=0):
    """The search that the portfolio gives it."""
    return search_for(shop, shop_features(shop)).load()(shop, stream, worker)
