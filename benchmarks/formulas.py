"""The processor seconds that `pram.formula` takes, with its default budget."""

import runpy
import time
from pathlib import Path
from typing import Any

import numpy as np

import pram
from pram import placeholder


def example(file: str, name: str) -> Any:
    return runpy.run_path(str(Path(__file__).parents[1] / "examples" / f"{file}.py"))[name]


def rows() -> list[tuple[str, float, float | None, float | None]]:
    """(what, measured, must, aim); lower is better."""
    one_size = [
        (example("bitonic_sort", "bitonic_sort"), lambda n: placeholder(n)),
        (example("prefix_sums", "blelloch"), lambda n: placeholder(n)),
        (example("list_ranking", "ranks"), lambda n: placeholder(n, int)),
        (example("newton_schulz", "invert"), lambda n: placeholder((n, n))),
        (example("strassen", "strassen"), lambda n: (placeholder((n, n)), placeholder((n, n)))),
        (example("hidden_read", "clip_rows"), example("hidden_read", "inputs")),
        (np.linalg.solve, lambda n: (placeholder((n, n)), placeholder(n))),
    ]
    two_sizes = [
        (np.matmul, lambda m, n: (placeholder((m, n)), placeholder((n, n)))),
        (np.linalg.qr, lambda m, n: placeholder((m, n))),
        (example("conjugate_gradients", "solve"), example("conjugate_gradients", "system")),
    ]
    table: list[tuple[str, float, float | None, float | None]] = []
    for programs, limit in (one_size, 5), (two_sizes, 30):
        for fn, inputs in programs:
            start, found = time.process_time(), pram.formula(fn, inputs)
            what = f"{fn.__name__}, " + (f"{len(found.confirmed)} sizes" if found.work else "none")
            table.append((what, time.process_time() - start, limit, None))
    return table
