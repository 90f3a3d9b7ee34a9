"""Every check, and picking some by name."""

import difflib
import itertools
import re
from collections.abc import Sequence
from functools import partial

from pram.cost import OMEGA
from reports.verify import (
    acceleration,
    accuracy,
    blocks,
    gap,
    race,
    rounds,
    shallowest,
    table_one,
    theorems,
)
from reports.verify.finding import Check
from reports.verify.tradeoff import corollary_6


def _theorems(*omegas: float) -> tuple[Check, Check]:
    return (
        Check("Theorem 1", partial(theorems.theorem_1, omegas=omegas)),
        Check("Theorem 2", partial(theorems.theorem_2, omegas=omegas)),
    )


SHARING = (
    (
        *_theorems(OMEGA),
        Check("Theorem 1", theorems.lower_bound),
        *(Check(table_one.row_name(m), partial(table_one.row_costs, m)) for m in table_one.ROWS),
        Check("Controls", table_one.false_costs),
        Check(gap.GAP, gap.estimated),
        Check(shallowest.MAP, partial(shallowest.shallowest, "paper")),
    ),
    _theorems(2),
    _theorems(3),
)
"""The checks of each group use the same dear estimates, so they run in one process."""

CHECKS = (
    *itertools.chain(*SHARING),
    Check(gap.GAP, gap.measured),
    Check("Theorem 1", rounds.needed),
    Check("Theorem 1", accuracy.theorem_1),
    Check("Theorem 1", rounds.hessian),
    Check("Theorem 2", accuracy.theorem_2),
    Check("Theorem 2", accuracy.spikes),
    Check("Corollary 6", corollary_6),
    Check(shallowest.MAP, partial(shallowest.shallowest, "practical")),
    Check("Proposition 1", acceleration.calls),
    Check("Proposition 1", acceleration.passes),
    Check("Proposition 1", acceleration.search),
    Check("Proposition 1", acceleration.debiasing),
    Check("Proposition 1", acceleration.accuracy),
    Check("Proposition 1", acceleration.coarse_accuracy),
    *blocks.CHECKS,
    *(Check(table_one.row_name(m), partial(table_one.row_error, m)) for m in table_one.ROWS),
    Check("Controls", table_one.false_accuracy),
    Check(race.RACE, race.race),
)

_KINDS = ("theorem", "table", "fact", "observation", "lemma", "proposition", "corollary")
_LAST = ("Controls", gap.GAP, shallowest.MAP, race.RACE)
_ALIASES = {"thm": "theorem", "tbl": "table", "gap": "depth gap", "crossovers": "map"}


def position(statement: str) -> tuple[int, int]:
    """The place of a statement in a report. Other misprints follow the corollaries."""
    if statement in _LAST:
        return len(_KINDS) + 1, _LAST.index(statement)
    kind, number = _parts(statement.partition(":")[0])
    return (_KINDS.index(kind), int(number)) if kind in _KINDS else (len(_KINDS), 0)


def statements() -> list[str]:
    return sorted(dict.fromkeys(check.name for check in CHECKS), key=position)


def select(names: Sequence[str]) -> list[Check]:
    """The checks of the statements named. Case, spaces, stops and small slips are ignored.

    No name means all but the race, which tests no claim of the paper and takes minutes by itself.

    >>> [check.name for check in select(["cor.", "6"])]
    ['Corollary 6']
    """
    words: list[str] = []
    for word in (piece for name in names for piece in name.strip(", ").split(",")):
        if (
            word.strip().replace(".", "").isdigit() and words
        ):  # the shell split "lemma 4 5" into words
            kind, number = _parts(words[-1])
            words[len(words) - (not number) :] = [f"{kind} {word}"]
        else:
            words.append(word)
    wanted = {statement for word in words for statement in _named(word)}
    if not names:
        wanted = set(statements()) - {race.RACE}
    return [check for check in CHECKS if check.name in wanted]


def _parts(name: str) -> tuple[str, str]:
    """The words of a name, and its number."""
    return " ".join(re.findall("[a-z]+", name.lower())), "".join(re.findall("[0-9]+", name))


def _named(name: str) -> list[str]:
    word, number = _parts(name)
    word = _ALIASES.get(word, word)
    spellings: dict[str, list[str]] = {}
    for statement in statements():
        for spelling in {statement, *statement.split(":")}:
            spellings.setdefault(_parts(spelling)[0], []).append(statement)
    starting = [spelling for spelling in spellings if len(word) > 1 and spelling.startswith(word)]
    meant = [word] if word in spellings else starting
    meant = meant or difflib.get_close_matches(word, spellings, n=1, cutoff=0.75)
    found = [s for spelling in meant for s in spellings[spelling] if number in ("", _parts(s)[1])]
    if not found:
        raise ValueError(f"no statement is called {name!r}; choose from {', '.join(statements())}")
    return found
