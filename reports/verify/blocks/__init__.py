"""The paper's building blocks: every Fact, Observation and Lemma, Propositions 2 to 5,
Corollaries 1 to 5, and the printed formulas that do not work as they stand."""

from reports.verify.blocks import ball, boosting, phases, recurrence, search, sgd, smoothing

CHECKS = tuple(
    check
    for part in (smoothing, sgd, recurrence, boosting, phases, search, ball)
    for check in part.CHECKS
)
