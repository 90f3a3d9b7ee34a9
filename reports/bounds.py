"""A method's four totals beside the bounds that are stated for it."""

from collections.abc import Mapping

from rich.table import Table

import algorithms
from reports.trace.text import count, table

COSTS = {
    "query_depth": "query depth",
    "queries": "queries",
    "depth": "computational depth",
    "work": "work",
}


def formula(method: str, field: str) -> str:
    """
    >>> formula("smoothed-agd", "depth"), formula("sgd", "work")
    ('d^(1/4) kappa', 'none')
    """
    text = algorithms.METHODS[method].bounds.get(field, "none")
    return text.replace("**", "^").replace(" * ", " ").replace(" - ", "-")


def ratio(value: float) -> str:
    """
    >>> ratio(0.01234), ratio(1234.5), ratio(2e30)
    ('0.0123', '1,234', '2.00e30')
    """
    return count(round(value), 10**7) if value >= 100 else f"{value:.3g}"


def cost_table(
    method: str, cost: Mapping[str, int], bounds: Mapping[str, float], heading: str
) -> Table:
    costs = table()
    costs.add_column("cost", no_wrap=True)
    for name in (heading, "bound", "ratio"):
        costs.add_column(name, justify="right", no_wrap=True)
    costs.add_column("stated bound", overflow="fold")
    for field, name in COSTS.items():
        bound = bounds.get(field)
        beside = ["", ""] if bound is None else [count(round(bound)), ratio(cost[field] / bound)]
        terms = formula(method, field).replace(" + ", "\n+ ")
        costs.add_row(name, count(cost[field], 10**15), *beside, terms)
    return costs
