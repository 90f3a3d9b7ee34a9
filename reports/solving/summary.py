"""What `pram solve` says about a finished run: one set of facts, as JSON or for the terminal."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import attrs
import numpy as np
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

import algorithms
from oracles.problem import Floats
from reports.bounds import cost_table
from reports.console import say
from reports.solving import fit
from reports.solving.setup import Setup
from reports.trace.scopes import scope_data, scope_tree
from reports.trace.text import printable

FORMAT_VERSION = 1

_NO_TREE = "A very long or unfinished run keeps its totals only, so there is no tree of scopes."


def facts(setup: Setup, result: algorithms.Result, seed: int) -> dict[str, Any]:
    """Everything that is reported, ready for JSON. What is not known is None."""
    problem, omega = setup.problem, result.run.omega
    kappa = result.lipschitz * problem.radius / setup.eps
    objective = _value(setup, result.x)
    start = None if objective is None else _value(setup, np.zeros(problem.dim))
    outside = result.norm > problem.radius * (1 + 1e-12)
    projected = objective
    if outside and objective is not None:
        projected = _value(setup, result.x * (problem.radius / result.norm))
    limits: list[str] = []
    if result.success and start is not None and objective is not None:
        with suppress(MemoryError, KeyboardInterrupt):  # advice must not cost the answer
            limits += fit.limits(setup, result.x, start, objective)
    return {
        "format_version": FORMAT_VERSION,
        "problem": problem.name,
        "dim": problem.dim,
        "lipschitz": result.lipschitz,
        "lipschitz_estimated": result.lipschitz_estimated,
        "radius": problem.radius,
        "eps": setup.eps,
        "kappa": kappa,
        "method": result.method,
        "profile": result.profile,
        "omega": omega,
        "seed": seed,
        "x": result.x.tolist(),
        "objective": objective,
        "objective_start": start,
        "warnings": limits,
        "optimum": problem.optimum,
        "error": None
        if objective is None or problem.optimum is None
        else objective - problem.optimum,
        "norm": result.norm,
        "outside": outside,
        "objective_projected": projected,
        "cost": attrs.asdict(result.cost),
        "bounds": algorithms.stated_bounds(result.method, problem.dim, max(kappa, 1), omega),
        "sgd_rounds": math.ceil(kappa**2 * (1 - 1e-14)),  # rounding must not add a round
        "classes": None if setup.data is None else setup.data.classes,
        "notes": list(setup.notes),
        "scopes": scope_data(result.run) if result.run.has_graph else None,
        "success": result.success,
        "message": result.message,
    }


def _value(setup: Setup, x: Floats) -> float | None:
    """Whatever stopped a user's oracle may stop their objective too; the point matters more."""
    try:
        return setup.value(x)
    except ValueError as error:
        say(str(error))
        return None


def summary(facts: dict[str, Any], result: algorithms.Result) -> RenderableType:
    sizes = "d = {dim:,}, L = {lipschitz:.4g}, R = {radius:g}, eps = {eps:.4g}, kappa = {kappa:.4g}"
    settings = "method {method}, profile {profile}, omega = {omega:g}, seed {seed}"
    answer = Table.grid(padding=(0, 2))
    for name, value in _answer(facts):
        answer.add_row(name, value)
    source = algorithms.METHODS[result.method].source
    return Group(
        Text(printable(facts["problem"]), style="bold"),
        *(Text(printable(note), style="dim") for note in facts["notes"]),
        Text(sizes.format(**facts)),
        Text(settings.format(**facts)),
        Text(result.message, style="" if result.success else "bold red"),
        "",
        answer,
        *(Text(warning, style="bold yellow") for warning in facts["warnings"]),
        "",
        cost_table(result.method, facts["cost"], facts["bounds"], "exact"),
        Text(f"Bounds: {source}, with logarithms and constants dropped.", style="dim"),
        Text(f"SGD's schedule has ceil(kappa^2) = {facts['sgd_rounds']:,} rounds of one query."),
        "",
        scope_tree(result.run) if result.run.has_graph else Text(_NO_TREE, style="dim"),
    )


def _answer(facts: dict[str, Any]) -> Iterator[tuple[str, str]]:
    objective, error = facts["objective"], facts["error"]
    value = "not known (see --objective)" if objective is None else f"{objective:.6g}"
    if facts["objective_start"] is not None:
        value += f", from {facts['objective_start']:.6g} at the start"
    yield "objective", value
    if error is not None:
        yield "optimum", f"{facts['optimum']:.6g}"
        remark = "; eps bounds the mean over seeds, not each run" * (error > facts["eps"])
        yield "error", f"{error:.4g} = {error / facts['eps']:.2f} eps{remark}"
    place = "inside the ball"
    if facts["outside"]:
        place = "outside the ball, as Problem 1 allows (--inside prevents it)"
    yield "norm", f"{facts['norm']:.6g}, {place}"
    if facts["outside"] and facts["objective_projected"] is not None:
        yield (
            "projected",
            f"{facts['objective_projected']:.6g}, the objective at the ball's nearest point",
        )
    shown = ", ".join(f"{value:.3g}" for value in facts["x"][:4])
    yield "x", shown + ", ... (all with --json or --save)" * (facts["dim"] > 4)
