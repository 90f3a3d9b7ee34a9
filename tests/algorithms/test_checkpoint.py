import json
import pickle

import networkx as nx
import numpy as np
import pytest

import algorithms
import oracles
from algorithms.profiles import PRACTICAL
from algorithms.profiles.earlier import RETUNED, as_recorded, fingerprint
from algorithms.profiles.records import changed
from algorithms.running.job import find_profile

SETTINGS = {"lipschitz": 1.2, "radius": 1, "eps": 0.3}


class Noisy:
    """Raises `error` in its call number `fail_at`."""

    def __init__(self, fail_at=None, error=RuntimeError):
        self.fail_at, self.error, self.calls = fail_at, error, 0

    def __call__(self, points, rng):
        self.calls += 1
        if self.calls == self.fail_at:
            raise self.error("the licence server is down")
        return np.sign(points - 0.4) / 2 + rng.normal(scale=0.2, size=points.shape)


def solve(oracle, **arguments):
    return algorithms.minimize(oracle, 3, **SETTINGS | arguments)


def assert_same(result, expected):
    assert result.x.tobytes() == expected.x.tobytes()
    assert (result.cost, result.nit, result.success) == (expected.cost, expected.nit, True)


@pytest.mark.parametrize(
    "arguments",
    [
        *({"method": method} for method in algorithms.METHODS),
        {"profile": "full", "eps": 0.6},
        {"lipschitz": None, "inside": True, "x0": [0.1, 0, 0]},
    ],
    ids=str,
)
def test_a_resumed_run_is_the_same_to_the_bit(tmp_path, arguments):
    whole, steps = Noisy(), []
    expected = solve(whole, observer=lambda *step: steps.append(step), **arguments)
    arguments = arguments | {"checkpoint": tmp_path / "run"}
    with pytest.raises(RuntimeError, match="licence") as caught:
        solve(Noisy(whole.calls * 2 // 3), **arguments)
    partial = caught.value.result
    assert (partial.success, partial.status) == (False, 3)
    assert 0 < partial.nit < expected.nit
    assert partial.cost == steps[partial.nit - 1][0]
    assert np.array_equal(partial.x, steps[partial.nit - 1][1])
    rest = Noisy()
    assert_same(solve(rest, **arguments), expected)
    assert rest.calls < whole.calls
    assert_same(solve(Noisy(fail_at=1), **arguments), expected)  # a finished run asks nothing
    assert [path.name for path in tmp_path.iterdir()] == ["run"]


def test_ctrl_c_again_and_again(tmp_path):
    path = tmp_path / "run"
    for fail_at in (1, 5, 4):
        with pytest.raises(KeyboardInterrupt) as caught:
            solve(Noisy(fail_at, KeyboardInterrupt), method="sgd", checkpoint=path)
        assert "Unfinished" in caught.value.result.message
    result = solve(Noisy(), method="sgd", checkpoint=path)
    assert_same(result, solve(Noisy(), method="sgd"))
    assert "The first 7 " in result.message
    assert sum(nx.get_node_attributes(result.run.graph, "work").values()) == result.cost.work


def test_the_file_is_written_as_the_run_goes(tmp_path):
    checkpoint, copy = algorithms.Checkpoint(tmp_path / "run", every=0), tmp_path / "copy"

    def progress(steps, limit, cost):
        if steps == 3:  # what a power cut would leave
            copy.write_bytes(checkpoint.path.read_bytes())

    expected = solve(Noisy(), checkpoint=checkpoint, progress=progress)
    result = solve(Noisy(), checkpoint=copy)
    assert_same(result, expected)
    assert "The first 2 " in result.message


def test_a_bad_answer_is_an_error_that_carries_the_work_so_far():
    oracle = Noisy()
    with pytest.raises(ValueError, match="NaN") as caught:
        solve(lambda p, rng: oracle(p, rng) * (1 if oracle.calls < 6 else np.nan), method="sgd")
    assert pickle.loads(pickle.dumps(caught.value)).result.cost.queries == 5


@pytest.fixture
def saved(tmp_path):
    solve(Noisy(), method="sgd", maxiter=3, checkpoint=tmp_path / "run")
    return tmp_path / "run"


@pytest.mark.parametrize(
    "change",
    [
        {"eps": 0.2},
        {"seed": 1},
        {"method": "ball-newton"},
        {"profile": "full"},
        {"x0": [1, 0, 0]},
        {"lipschitz": None},
        {"piece": 3},
        {"omega": 3},
    ],
    ids=str,
)
def test_other_settings_are_refused_and_the_file_is_kept(saved, change):
    before = saved.read_bytes()
    with pytest.raises(ValueError, match=rf"other settings \({next(iter(change))} was"):
        solve(Noisy(), checkpoint=saved, **{"method": "sgd"} | change)
    assert saved.read_bytes() == before


def test_a_damaged_file_is_refused_or_harmless(saved):
    good, expected = saved.read_bytes(), solve(Noisy(), method="sgd")
    flipped = [good[:i] + bytes([good[i] ^ 4]) + good[i + 1 :] for i in range(0, len(good), 29)]
    refused = 0
    for content in [b"", b"a,b\n1,2\n", pickle.dumps({}), good[:-40], *flipped]:
        saved.write_bytes(content)
        try:
            assert_same(solve(Noisy(), method="sgd", checkpoint=saved), expected)
        except ValueError as error:
            assert "damaged" in str(error)
            assert saved.read_bytes() == content
            refused += 1
    assert refused > len(flipped) / 2


def test_a_later_format_is_refused(saved):
    with np.load(saved) as archive:
        header = json.loads(archive["header"].item()) | {"version": 2}
    with open(saved, "wb") as file:
        np.savez(file, header=np.bytes_(json.dumps(header)))
    with pytest.raises(ValueError, match="format pram-checkpoint 2"):
        solve(Noisy(), method="sgd", checkpoint=saved)


def test_an_unwritable_path_is_refused_before_any_query(tmp_path):
    with pytest.raises(ValueError, match="cannot write"):
        solve(Noisy(fail_at=1), checkpoint=tmp_path / "missing" / "run")


@pytest.mark.parametrize("custom", [{}, {"accel.weight": 2}])
def test_a_checkpoint_goes_on_with_the_constants_that_a_preset_had(custom, tmp_path):
    now = changed(PRACTICAL, custom)
    retuned = "rivals.resque.curvature", "rivals.resque.accel.momentum"
    then = changed(now, {at: RETUNED[at][0] for at in retuned})
    g, path = oracles.builtin("crease", 3).oracle, tmp_path / "run"

    def run(profile, **options):
        sizes = {"lipschitz": 1, "radius": 1, "eps": 1 / 16}
        return algorithms.minimize(g, 3, method="resque", profile=profile, **sizes, **options).x

    run(then, checkpoint=path, maxiter=5)
    with pytest.raises(ValueError, match="other settings"):
        run(changed(now, {"rivals.resque.curvature": 0.7}), checkpoint=path)
    assert run(now, checkpoint=path).tobytes() == run(then).tobytes() != run(now).tobytes()


def test_every_preset_of_the_first_release_can_be_recovered():
    for recorded in ["practical f9c31021fa4b", "full 72aab37442e9", "paper 7dcf7e161a7a"]:
        preset = find_profile(recorded.split()[0], 1.0)
        assert fingerprint(as_recorded(preset, recorded)) == recorded
