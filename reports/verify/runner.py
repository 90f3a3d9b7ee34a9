"""Running checks, side by side if there is an executor."""

import gc
import traceback
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, as_completed
from contextlib import contextmanager

from reports.verify.catalogue import SHARING, position
from reports.verify.finding import Check, Finding


def batches(checks: Sequence[Check]) -> list[list[Check]]:
    """The units of work. Checks that share estimates are one, which is long and so goes first."""
    shared = [[check for check in checks if check in group] for group in SHARING]
    alone = [[check] for check in checks if not any(check in group for group in SHARING)]
    return [unit for unit in shared + alone if unit]


def run_checks(
    checks: Sequence[Check],
    full: bool = False,
    executor: Executor | None = None,
    done: Callable[[int], object] = lambda count: None,
) -> list[Finding]:
    """The findings, in the order of a report. `done` hears how many more checks have ended."""
    units = batches(checks)
    if executor is None:
        results = []
        for unit in units:
            results.append(_run(unit, full))
            done(len(unit))
    else:
        futures = {executor.submit(_run, unit, full): len(unit) for unit in units}
        for future in as_completed(futures):
            done(futures[future])
        results = [future.result() for future in futures]
    findings = [finding for result in results for finding in result]
    names = list(dict.fromkeys(finding.statement for finding in findings))
    return sorted(findings, key=lambda f: (position(f.statement), names.index(f.statement)))


@contextmanager
def _rare_collections() -> Iterator[None]:
    """A trace is many small objects that stay alive. Searching them for garbage at Python's usual
    rate takes a quarter of the time."""
    usual = gc.get_threshold()
    gc.set_threshold(200_000)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


@_rare_collections()
def _run(checks: Sequence[Check], full: bool) -> list[Finding]:
    findings = []
    for check in checks:
        try:
            for finding in check.run(full):
                findings.append(finding)
        except Exception as error:  # one broken check must not cost the findings of the others
            findings.append(
                Finding(
                    statement=check.name,
                    claimed="",
                    measured=f"{type(error).__name__}: {error}",
                    verdict="inconclusive",
                    evidence="numeric",
                    note="A fault of the check, not of the paper. --json has the traceback.",
                    details={"traceback": traceback.format_exc()},
                    crashed=True,
                )
            )
    return findings
