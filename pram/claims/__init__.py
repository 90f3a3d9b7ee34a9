"""Checking a claimed bound against measured costs. See docs/explanation/verdicts.md."""

from pram.claims.bounds import ClaimError
from pram.claims.checking import check, judge
from pram.claims.verdict import Direction, Finding, Verdict

__all__ = ["ClaimError", "Direction", "Finding", "Verdict", "check", "judge"]
