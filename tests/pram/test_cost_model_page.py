"""The tables in the manual come from the rules. Run this file to renew them."""

import re
import textwrap
from pathlib import Path

from pram.array.operations import RULES
from pram.cost import CostRow
from pram.rules import factoring, scatters, segments, sparse, table
from pram.rules.for_scipy import SCIPY_RULES

PAGE = Path(__file__).parents[2] / "docs" / "cost-model.md"


def cost_table():
    modules = table, scatters, segments, sparse, factoring
    values = [value for module in modules for value in vars(module).values()]
    rules = dict.fromkeys(value for value in values if isinstance(value, CostRow))
    rows = [("Primitive", "Charged as", "Work", "Depth"), ("---",) * 4]
    rows += [(rule.covers, rule.charged_as, rule.work, rule.depth) for rule in rules]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def functions():
    modules = {}
    for function in filter(callable, RULES):
        if getattr(function, "__module__", "").startswith("numpy"):
            modules.setdefault(function.__module__, []).append(function.__name__)
    modules |= {module: list(rules) for module, rules in SCIPY_RULES.items()}
    lines = [f"- `{module}`: {', '.join(sorted(modules[module]))}" for module in sorted(modules)]
    return "\n".join(textwrap.fill(line, 100, subsequent_indent="  ") for line in lines)


def renewed(text):
    for part in (cost_table, functions):
        start, end = f"<!-- generated: {part.__name__} -->", "<!-- end -->"
        text, count = re.subn(
            f"{start}.*?{end}", f"{start}\n{part()}\n{end}", text, flags=re.DOTALL
        )
        assert count == 1
    return text


def test_the_page_states_the_rules():
    text = PAGE.read_text(encoding="utf-8")
    assert text == renewed(text), "run python tests/pram/test_cost_model_page.py"


if __name__ == "__main__":
    PAGE.write_text(renewed(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
