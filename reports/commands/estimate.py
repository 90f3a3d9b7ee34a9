"""`pram estimate`: a method's cost at any size, from a run without data."""

from decimal import Decimal, InvalidOperation
from typing import Annotated, Any

import attrs
from rich.console import Group
from rich.text import Text
from typer import Option

import algorithms
from algorithms.running.estimates import plan
from algorithms.running.job import LARGEST_DIM, Job, find_profile
from reports.bounds import COSTS, cost_table
from reports.commands import flags
from reports.console import show
from reports.trace.text import count

FORMAT_VERSION = 1

_METHODS = f"{', '.join(algorithms.METHODS)}, auto or all."
_MEANINGS = {
    "upper bound": "a loop that stops on data runs to its limit; a branch takes the dearer side",
    "expectation": "a random choice is charged its mean cost",
}


def estimate(
    dim: Annotated[str, Option(metavar="D", help="The dimension, such as 1e12.")],
    kappa: Annotated[float, Option(metavar="K", help="L R / eps, such as 1e10.")],
    method: Annotated[str, Option(metavar="M", help=_METHODS)] = "ball-newton",
    profile: flags.ProfileName = "practical",
    omega: flags.Omega = None,
    tradeoff: flags.Tradeoff = 1.0,
    as_json: flags.AsJson = False,
) -> None:
    """The cost of a method at any size, without data.

    The method's own code runs on arrays that have a shape and no entries.
    """
    constants = find_profile(profile, tradeoff)
    names = algorithms.METHODS if method == "all" else [method]
    jobs = [plan(name, constants, whole_number("--dim", dim), kappa) for name in names]
    records = [_facts(job, omega, tradeoff) for job in jobs]
    if not as_json:
        show(_summary(records))
    elif method == "all":
        methods = {record["method"]: record for record in records}
        show({"format_version": FORMAT_VERSION, "methods": methods})
    else:
        show(records[0])


def whole_number(flag: str, text: str) -> int:
    """Read in decimal, since the float 1e70 is not 10**70.

    >>> whole_number("--dim", "1e70") == 10**70
    True
    """
    try:
        value = Decimal(text)
        if 1 <= value <= Decimal(str(LARGEST_DIM)) and value == int(value):
            return int(value)
    except InvalidOperation:
        pass
    raise ValueError(f"{flag} must be a whole number from 1 to {LARGEST_DIM:g}, not {text!r}")


def _facts(job: Job, omega: float | None, tradeoff: float) -> dict[str, Any]:
    run = algorithms.estimate(
        job.dim, job.kappa, method=job.method, profile=job.profile, omega=omega
    )
    cost = attrs.asdict(run.cost)
    bounds = algorithms.stated_bounds(job.method, job.dim, job.kappa, run.omega)
    return {
        "format_version": FORMAT_VERSION,
        "method": job.method,
        "profile": job.profile.name,
        "dim": job.dim,
        "kappa": job.kappa,
        "omega": run.omega,
        "tradeoff": tradeoff,
        "label": run.label,
        "cost": cost,
        "bounds": bounds,
        "ratios": {field: cost[field] / bound for field, bound in bounds.items()},
    }


def _summary(records: list[dict[str, Any]]) -> Group:
    first = records[0]
    settings = "kappa = {kappa:g}, profile {profile}, omega = {omega:g}".format(**first)
    notes = ["Shape-only run. The stated bounds drop constants and logarithms."]
    if first["tradeoff"] != 1:
        settings += f", C = {first['tradeoff']:g}"
        notes.append("C affects only ball-newton, whose stated bounds are those for C = 1.")
    parts: list[Any] = [Text(f"d = {count(first['dim'], 10**7)}, {settings}")]
    for record in records:
        name = record["method"]
        title = Text.assemble((name, "bold"), f": {record['label']}")
        parts += ["", title, Text(algorithms.METHODS[name].source, "dim")]
        parts.append(cost_table(name, record["cost"], record["bounds"], "total"))
    if len(records) > 1:
        parts.append("")
        for field, name in COSTS.items():
            least = min(record["cost"][field] for record in records)
            best = [record["method"] for record in records if record["cost"][field] == least]
            parts.append(Text(f"Lowest estimate of {name}: {', '.join(best)}"))
        notes.append(
            "Upper bounds differ in their slack, so a close ranking may not hold in a run."
        )
    for word, meaning in _MEANINGS.items():
        if any(word in record["label"] for record in records):
            notes.append(f"{word.capitalize()}: {meaning}.")
    return Group(*parts, "", Text("\n".join(notes), "dim"))
