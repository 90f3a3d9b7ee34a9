"""Whether a limit is earned: its growth, set against what runs with data really need."""

from collections.abc import Mapping
from typing import Any

from reports.comparing.statistics import Interval
from reports.verify.finding import Finding, Outcome


def fitted(powers: Mapping[str, Interval]) -> str:
    """
    >>> fitted({"d": Interval(0.334, 0.324, 0.344)})
    'd^(0.33 +- 0.01)'
    """
    return " ".join(f"{v}^({p.mean:.2f} +- {p.margin:.2f})" for v, p in powers.items())


def agreement(
    observed: Mapping[str, Interval],
    limit: Mapping[str, float],
    slack: Mapping[str, float],
    where: str,
    details: Mapping[str, Any],
    **fields: Any,
) -> Finding:
    """Each power of the limit must lie in the observed interval, widened by `slack` on both sides.

    The slack is for lower-order terms, which small sizes show and no interval covers. An interval
    wider than the slack could hide a wrong limit, so it settles nothing.
    """
    verdict: Outcome = "holds"
    for name, power in observed.items():
        assert power.margin is not None
        if abs(limit[name] - power.mean) > power.margin + slack[name]:
            verdict = "fails"
        elif verdict == "holds" and power.margin > slack[name]:
            verdict = "inconclusive"
    charged = " ".join(f"{name}^{round(power, 2) + 0:.2f}" for name, power in limit.items())
    powers = {name: [p.low, p.mean, p.high] for name, p in observed.items()}
    return Finding(
        claimed=f"neither more nor less than the limit's {charged}",
        measured=f"{fitted(observed)} ({where})",
        verdict=verdict,
        evidence="numeric",
        details={"observed_powers": powers, "limit_powers": limit, **details},
        **fields,
    )


def never(statement: str, part: str, where: str, profile: str) -> Finding:
    """The finding when a run that was to be timed does not arrive."""
    return Finding(
        statement=statement,
        part=part,
        claimed="the run reaches its target",
        measured=f"it does not ({where})",
        verdict="fails",
        evidence="numeric",
        profile=profile,
    )
