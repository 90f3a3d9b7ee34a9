"""The tables of prices in the manual come from the rules. Run this file to renew them."""

import re
import textwrap
from pathlib import Path

from pram.array.operations import RULES
from pram.cost import CostRow
from pram.rules import factoring, scatters, segments, sparse, table
from pram.rules.for_scipy import SCIPY_RULES

PAGE = Path(__file__).parents[2] / "docs" / "reference" / "costs.md"
TABLE = re.compile(r"(<!-- rules: ([A-Z_ ]+) -->\n).*?(<!-- end -->)", re.DOTALL)
FUNCTIONS = re.compile(r"(<!-- generated: functions -->\n).*?(<!-- end -->)", re.DOTALL)
ROWS = {
    name: value
    for module in (table, scatters, segments, sparse, factoring)
    for name, value in vars(module).items()
    if isinstance(value, CostRow)
}


def cost_table(names):
    rules = [ROWS[name] for name in names.split()]
    rows = [("Operation", "Charged as", "Work", "Depth"), ("---",) * 4]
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
    text = TABLE.sub(lambda old: f"{old[1]}\n{cost_table(old[2])}\n\n{old[3]}", text)
    text, count = FUNCTIONS.subn(lambda old: f"{old[1]}\n{functions()}\n\n{old[2]}", text)
    assert count == 1
    return text


def test_the_page_states_the_rules():
    text = PAGE.read_text(encoding="utf-8")
    assert text == renewed(text), "run python tests/pram/test_cost_model_page.py"


def test_every_rule_is_in_one_table():
    tables = TABLE.finditer(PAGE.read_text(encoding="utf-8"))
    listed = [name for found in tables for name in found[2].split()]
    assert sorted(listed) == sorted(ROWS), "name the rule in a <!-- rules: --> comment of the page"


def test_each_table_is_followed_by_as_many_examples_as_it_has_rules():
    text = PAGE.read_text(encoding="utf-8")
    for found in TABLE.finditer(text):
        section = text[found.end() :].split("\n## ")[0]
        assert section.count(">>> cost(") >= len(found[2].split()), found[2]


if __name__ == "__main__":
    PAGE.write_text(renewed(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
