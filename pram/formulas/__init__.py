"""Costs as exact formulas in the sizes. The method is in docs/explanation/verdicts.md."""

from pram.formulas.finding import formula
from pram.formulas.result import Formula

__all__ = ["Formula", "formula"]
