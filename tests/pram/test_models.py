"""The six models: their prices, their breaches, and what a run says that it could not check."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pram
import pram.numpy as xp
import reports
from pram import placeholder as P
from reports.cli import main

CRCW = ["crcw-common", "crcw-arbitrary", "crcw-priority", "crcw-combining"]
MODELS = ["erew", "crew", *CRCW]
N = 1024


def scatter(a, index, values):
    a[index] = values
    return a


def add_at(a, index, values):
    np.add.at(a, index, values)
    return a


def priced(fn, *args, model):
    """(work, depth), which must not depend on having data, or on a price being remembered."""
    shapes = [P(a.shape, a.dtype) for a in args]
    cost = pram.measure(fn, *[a.copy() for a in args], model=model, omega=3).cost
    assert pram.measure(fn, *shapes, model=model, omega=3).cost == cost
    thrice = pram.measure(lambda *a: [fn(*a) for _ in range(3)], *args, model=model, omega=3)
    assert thrice.cost.work == 3 * cost.work
    return cost.work, cost.depth


@pytest.mark.parametrize("model", [None, *MODELS])
def test_the_prices_of_each_model(model):
    bits, x, combines = np.ones(N, bool), np.ones(N), model == "crcw-combining"
    for test in (np.any, np.all, lambda a: a.any(), np.logical_or.reduce):
        assert priced(test, bits, model=model) == (N - 1, 1 if model in CRCW else 10)
    for total in (np.sum, np.max, np.argmin):
        assert priced(total, x, model=model) == ((N, 1) if combines else (N - 1, 10))
    assert priced(np.sort, x, model=model) == ((10 * N, 10) if model else (55 * N // 2, 55))
    assert priced(np.cumsum, x, model=model) == (2 * N - 12, 19)
    work, depth = priced(add_at, x, np.zeros(N, int), x, model=model)
    assert (work, depth) == (N, 1) if combines else depth == (31 if model else 76)
    counted = pram.measure(np.bincount, np.arange(N) % 7, model=model)
    assert (counted.cost == pram.Cost(N, 1)) == combines


@pytest.mark.parametrize(
    ("fn", "shapes", "extra"),
    [
        (lambda x: x + x[0], [N], 10),
        (lambda x: np.maximum(x, x[0]), [N], 10),
        (lambda x: x.__iadd__(x[0]), [N], 10),
        (lambda x: np.where(x > 0, x, x[0]), [N], 10),
        (lambda x: scatter(x, slice(None), x[0]), [N], 10),
        (lambda x: [scatter(x, slice(k, k + 8), x[-1]) for k in (0, 8, 16)], [N], 3),
        (lambda x: xp.full(N, x[0]), [2], 10),
        (lambda x: np.broadcast_to(x, (N, 2)).copy(), [2], 10),
        (lambda x: np.tile(x, 8), [4], 3),
        (lambda x: np.repeat(x, 8), [4], 3),
        (lambda x: np.lib.stride_tricks.sliding_window_view(x, 8) * 2, [N], 3),
        (lambda x, y: x[:, None] * y, [4, 64], 6),
        (np.outer, [4, 64], 6),
        (lambda x: np.concatenate([x] * 64), [1], 6),
        (lambda x: xp.array([x[0]] * 64), [1], 6),
        (lambda x: np.stack(list(x)), [64], 0),
        (lambda x, s: x.sum(axis=1, initial=s[0]), [(64, 2), 1], 6),
        (np.matmul, [(64, 4), 4], 6),
        (np.matmul, [(8, 4), (4, 32)], 5),
        (np.matmul, [(16, 8, 4), (4, 2)], 7),
        (np.searchsorted, [4, 64], 6),
        (np.convolve, [61, 4], 6),
        (np.dot, [N, N], 0),
        (lambda x: 2 * x + 1.5 - x * x, [N], 0),
        (lambda x: x[1:] + x[:-1], [N], 0),
        (lambda x: np.concatenate([x, x[:1]]), [N], 0),
        (lambda x: scatter(x, slice(None), 0), [N], 0),
    ],
)
def test_erew_pays_for_a_broadcast_and_for_nothing_else(fn, shapes, extra):
    args = [np.ones(shape) for shape in shapes]
    work, depth = priced(fn, *args, model="crew")
    assert priced(fn, *args, model="erew") == (work, depth + extra)
    assert priced(fn, *args, model=None) == (work, depth)


def test_one_instruction_may_broadcast_at_one_time_and_not_at_another():
    def program(out, x):
        for k, value in enumerate([x[:8], x[:8], x[:8], x[0]]):
            out[8 * k : 8 * k + 8] = value

    assert pram.measure(program, np.ones(64), np.ones(8), model="erew").cost.depth == 4


@pytest.mark.parametrize(
    "gather",
    [
        lambda x, i: x[i],
        lambda x, i: x.take(i),
        lambda x, i: np.take_along_axis(x, i, 0),
        lambda x, i: x.reshape(-1, 1)[i],
        lambda x, i: x.reshape(2, 2)[i // 2, i % 2],
        lambda x, i: x[pram.read(i)],
        lambda x, i: x[pram.read(i).tolist()],
    ],
)
def test_every_gather_is_checked_each_time(gather):
    def twice(x, first, second):
        return [gather(x, index) for index in (first, first, second)]

    x, distinct = np.arange(4), np.array([3, 0, 1])
    assert pram.measure(twice, x, distinct, distinct, model="erew").value[2].size == 3
    with pytest.raises(pram.ConflictError, match=r'line \d+: .* cell \[(3|3, 0|1, 1)\].*"crew"'):
        pram.measure(twice, x, distinct, np.array([3, 0, -1]), model="erew")


def test_a_functions_own_gathers_are_priced_and_not_refused():
    x, grid = np.full(64, 0.5), np.arange(4.0)
    for fn in (lambda x, g: np.interp(x, g, g), np.isin, lambda x, g: xp.random.choice(g, 64)):
        erew, crew = (pram.measure(fn, x, grid, model=m).cost.depth for m in ("erew", "crew"))
        assert erew >= crew + 6


@settings(max_examples=150, derandomize=True, deadline=None)
@given(
    st.lists(st.tuples(st.integers(-5, 4), st.sampled_from([0.0, 1.0, np.nan])), max_size=5),
    st.sampled_from([scatter, lambda a, i, v: np.put(a, i, v) or a]),
)
def test_a_scatter_against_a_plain_loop(writes, write):
    index, values = np.array([i for i, _ in writes], int), np.array([v for _, v in writes])
    offers = {}
    for i, v in writes:
        offers.setdefault(i % 5, []).append(str(v))
    for model in MODELS:
        a = np.full(5, 9.0)
        differ = any(len(set(some)) > 1 for some in offers.values())
        shared = len(offers) < len(writes)
        if (shared and model not in CRCW) or (differ and model == "crcw-common"):
            weakest = "crcw-arbitrary" if differ else "crcw-common"
            with pytest.raises(pram.ConflictError, match=f'"{weakest}"'):
                pram.measure(write, a, index, values, model=model)
            assert (a == 9).all()
            continue
        pram.measure(write, a, index, values, model=model)
        for cell in range(5):
            some = offers.get(cell, ["9.0"])
            assert str(a[cell]) in (some if model == "crcw-arbitrary" else some[-1:])


def test_the_seed_picks_the_arbitrary_writer_and_leaves_other_draws_alone():
    def program(a, index, values):
        return scatter(a, index, values)[0], xp.random.random()

    def run(seed, model="crcw-arbitrary"):
        args = np.zeros(1), np.zeros(4, int), np.arange(4.0)
        return pram.measure(program, *args, seed=seed, model=model).value

    assert {run(seed)[0] for seed in range(40)} == {0, 1, 2, 3}
    assert run(3) == run(3)
    assert run(3)[1] == run(3, None)[1]


def test_the_or_of_many_bits_needs_concurrent_writes():
    def any_bit(bits):
        return scatter(xp.zeros(2, bool), bits.astype(int), True)[1]

    assert pram.measure(any_bit, np.arange(N) == 5, model="crcw-common").cost.depth == 2
    with pytest.raises(pram.ConflictError, match="crcw-common"):
        pram.measure(any_bit, np.arange(N) == 5, model="crew")


def test_without_data_the_run_says_what_it_assumed():
    def assumed(fn, *args, model):
        return [place.what for place in pram.measure(fn, *args, model=model).assumptions]

    gather, args = (lambda x, i: x[i]), (P(9), P(9, int))
    assert "read no cell twice" in assumed(gather, *args, model="erew")[0]
    assert "write no cell twice" in assumed(scatter, *args, P(9), model="crew")[0]
    assert "different values" in assumed(scatter, *args, P(9), model="crcw-common")[0]
    assert not assumed(gather, *args, model="crew") + assumed(scatter, *args, P(9), model=None)
    assert not assumed(scatter, *args, 1.0, model="crcw-common")
    assert not assumed(gather, np.ones(9), np.arange(9), model="erew")
    assert "for free" in assumed(lambda x: x * float(x[0]), np.ones(9), model="erew")[0]
    with pytest.raises(pram.ConflictError):
        pram.measure(lambda x: x[[1, 1]], P(10**30), model="erew")

    inputs = lambda n: (P(n), P(n, int))  # noqa: E731
    verdict = pram.check(gather, inputs, {"n": [4, 16, 64, 256, 1024]}, depth="1", model="erew")
    run, formula = (
        pram.measure(gather, *args, model="erew"),
        pram.formula(gather, inputs, model="erew"),
    )
    assert verdict and verdict.to_dict()["model"] == formula.model == "erew"
    for shown in (verdict, formula, reports.report(run), run._repr_html_()):
        assert "model erew" in str(shown) and "read no cell twice" in str(shown)


def test_claims_depend_on_the_model():
    sizes, inputs = {"n": [2**k for k in range(4, 40, 4)]}, lambda n: (P(n, bool),)
    assert pram.check(np.any, inputs, sizes, depth="1", model="crcw-common")
    assert pram.check(np.any, inputs, sizes, depth="1", model="crew").status == "refuted"
    assert pram.formula(np.any, inputs, model="crcw-common").depth.subs("n", 64) == 1
    with pytest.raises(pram.ConflictError):
        pram.formula(lambda x: x[[0, 0]], inputs, model="erew")


def test_a_nested_run_keeps_the_model():
    inner = lambda x, **kw: pram.measure(np.any, x, **kw).cost.depth  # noqa: E731
    assert pram.measure(inner, np.ones(8), model="crcw-common").value == 1
    with pytest.raises(pram.TraceError, match="enclosing run's model"):
        pram.measure(lambda x: inner(x, model="crew"), np.ones(8))
    with pytest.raises(ValueError, match="crcw-common, crcw-arbitrary"):
        pram.measure(np.any, np.ones(8), model="crcw")


def test_the_command_names_the_model_of_runs_that_name_none(tmp_path, capfd):
    script = tmp_path / "script.py"
    script.write_text(
        "import numpy as np, pram\n"
        "pram.measure(np.any, np.ones(8))\n"
        "pram.measure(np.any, np.ones(8), model='crew')\n"
    )
    assert main(["run", str(script), "--json", "--model", "crcw-common"]) == 0
    runs = json.loads(capfd.readouterr().out)["runs"]
    assert [(r["model"], r["cost"]["depth"]) for r in runs] == [("crcw-common", 1), ("crew", 3)]
    assert main(["run", str(script)]) == 0
    assert "no named model" in capfd.readouterr().out
    assert main(["run", str(script), "--model", "qrqw"]) == 2


@pytest.mark.parametrize("format", ["json", "html", "csv", "svg", "dot", "graphml", "perfetto"])
def test_every_file_names_the_model(format, tmp_path):
    report = reports.report(pram.measure(np.sum, np.ones(8), model="crcw-priority"))
    report.save(tmp_path / "file", format)
    assert "crcw-priority" in (tmp_path / "file").read_text(encoding="utf-8")
