"""Do the time and memory of reading a file and setting up its problem grow with its size?

And how long does a clean table take, beside pandas.read_csv?
"""

import multiprocessing
import resource
import tempfile
import time
import timeit
from functools import partial
from pathlib import Path

import numpy as np
import pandas

import oracles

SMALL, LARGE = 10**5, 10**6
MUST, AIM = 1.5, 1.1
BESIDE_PANDAS = 3, 2


def _block(format: str) -> str:
    """A thousand rows of five features and a class."""
    table = np.random.default_rng(0).standard_normal((1000, 5))
    if format == "CSV":
        return "".join(",".join(f"{v:.5f}" for v in row) + f",{row[0] > 0:d}\n" for row in table)
    return "".join(
        f"{row[0] > 0:d} "
        + " ".join(f"{100 * j + i % 100 + 1}:{v:.5f}" for j, v in enumerate(row))
        + "\n"
        for i, row in enumerate(table)
    )


def _prepare(path: Path) -> None:
    model = oracles.linear_model(oracles.load(path, classify=True), "hinge", standardize=True)
    problem = model.problem()
    problem.objective(np.zeros(problem.dim))


def _time_and_memory(sample: Path, path: Path) -> tuple[float, int]:
    """CPU time and the rise in peak resident memory, once `sample` has paid for the imports."""
    _prepare(sample)
    start, before = time.process_time(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    _prepare(path)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return time.process_time() - start, peak - before


def _clean_tables() -> dict[str, pandas.DataFrame]:
    rng, count = np.random.default_rng(0), 200_000
    numbers = pandas.DataFrame(rng.standard_normal((count, 10))).add_prefix("x")
    mixed = numbers.round(4).assign(x0=rng.choice(["north", "south", "west"], count))
    tables = {
        "5 decimals": numbers.round(5),
        "17 digits": numbers,
        "integers": (100 * numbers).astype(int),
        "with text and truth values": mixed.assign(x1=numbers.x1 > 0),
        "2,000 columns": pandas.DataFrame(rng.random((2000, 2000)).round(4)).add_prefix("x"),
    }
    return {name: t.assign(y=rng.integers(2, size=len(t))) for name, t in tables.items()}


def _beside_pandas(path: Path) -> float:
    """The least CPU time of five, taken in turns."""
    readers = partial(oracles.load, path, classify=True), partial(pandas.read_csv, path)
    timed = partial(timeit.timeit, timer=time.process_time, number=1)
    times = [list(map(timed, readers)) for _ in range(5)]
    ours, theirs = np.min(times, axis=0)
    return float(ours / theirs)


def rows() -> list[tuple[str, float, float, float]]:
    """(what, measured, must, aim), where less is better."""
    results = []
    with tempfile.TemporaryDirectory() as folder:
        sample, path = Path(folder, "sample"), Path(folder, "data")
        for format in ("CSV", "LIBSVM"):
            block, figures = _block(format), {}
            sample.write_text(block * 10)
            for count in (SMALL, LARGE):
                path.write_text(block * (count // 1000))
                # A process of its own, which does not inherit this one's peak.
                with multiprocessing.get_context("forkserver").Pool(1) as pool:
                    figures[count] = np.array(pool.apply(_time_and_memory, (sample, path))) / count
            ratios = figures[LARGE] / figures[SMALL]
            for what, ratio in zip(("CPU time", "peak memory"), ratios, strict=True):
                name = f"{format}: {what} for each row, 1e6 rows against 1e5"
                results.append((name, float(ratio), MUST, AIM))
        for name, table in _clean_tables().items():
            table.to_csv(path, index=False)
            results.append((f"CSV, {name}: time / pandas", _beside_pandas(path), *BESIDE_PANDAS))
    return results


if __name__ == "__main__":
    for what, measured, must, aim in rows():
        print(f"{what}: {measured:.2f} (must {must}, aim {aim})")
