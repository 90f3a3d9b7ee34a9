"""The pytest plugin: the fixture `cost_baseline` and the option `--pram-update`.

pytest imports this in every project that has pram-sim installed. So it is a package of its own and
loads nothing, not even NumPy, until a test asks for the fixture.
"""

import itertools
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from pram import Cost, Run
    from pytest_pram.store import Store

_NOTE = "cost_baseline"


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.getgroup("pram").addoption(
        "--pram-update", action="store_true", help="Record the costs given to cost_baseline."
    )
    parser.addini(
        "pram_baseline", "The file of recorded costs, from the rootdir.", default="pram-costs.json"
    )


@pytest.fixture(scope="session")
def _pram_store(pytestconfig: pytest.Config) -> Iterator["Store"]:
    from pytest_pram.store import Store

    store = Store(pytestconfig.rootpath / pytestconfig.getini("pram_baseline"))
    yield store
    store.save()


@pytest.fixture
def cost_baseline(request: pytest.FixtureRequest, _pram_store: "Store") -> Callable[..., None]:
    """`cost_baseline(run)` fails if any total of a pram run is above the recorded one.

    `pytest --pram-update` records. Several runs in one test are told apart by their order, or by
    `cost_baseline(run, name="small")`.
    """
    from pytest_pram import comparison
    from pytest_pram.store import UnusableFile

    test, order, taken = request.node, itertools.count(1), set()

    def check(run: "Run | Cost", name: str | None = None) -> None:
        __tracebackhide__ = True
        name = f"run {next(order)}" if name is None else name
        key = test.nodeid + f" ({name})" * (name != "run 1")
        if key in taken:
            raise ValueError(f"this test has a run named {name!r} already; give another name")
        taken.add(key)
        measured = comparison.measured(run)
        try:
            recorded = _pram_store.entries.get(key)
        except UnusableFile as error:
            raise pytest.fail.Exception(str(error), pytrace=False) from None
        if request.config.getoption("pram_update"):
            note = comparison.on_recording(recorded, measured)
            _pram_store.record(key, measured.entry)
        else:
            if failure := comparison.failure(recorded, measured, _pram_store.path.name):
                pytest.fail(failure)
            note = comparison.on_passing(recorded, measured)
        if note:
            # A property travels from a parallel worker, and is no warning that could be an error.
            test.user_properties.append((_NOTE, f"{key}: {note}"))

    return check


def pytest_terminal_summary(terminalreporter: "pytest.TerminalReporter") -> None:
    notes = {
        str(note)
        for reports in terminalreporter.stats.values()
        for report in reports
        for name, note in getattr(report, "user_properties", ())
        if name == _NOTE
    }
    if notes:
        terminalreporter.section("pram costs")
        for note in sorted(notes):
            terminalreporter.line(note)
