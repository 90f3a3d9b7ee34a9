"""Write the files that a release must go on opening: `python write.py FOLDER`, in that release.

Each release has its own folder, named after its commit. Its files are never written again.
"""

import importlib
import json
import os
import pkgutil
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np

import algorithms

CHECKPOINTS = {method: {"method": method} for method in algorithms.METHODS} | {
    "full": {"profile": "full", "eps": 0.6},
    "estimated": {"lipschitz": None, "inside": True},
}
SWEEP = ["compare", "--dim", "2", "--kappa", "2,4", "--seeds", "2", "--out", "sweep"]
FIT = ["solve", "rents.csv", "--loss", "lad", "--standardize", "--eps", "0.5", "--save"]
RENTS = "area,rooms,rent\n0.4,1,0.5\n0.6,2,0.7\n0.9,3,1.1\n1.2,3,1.2\n0.5,2,0.6\n"


def oracle(points, rng):
    return np.sign(points - 0.4) / 2 + rng.normal(scale=0.2, size=points.shape)


def solve(name, **arguments):
    settings = {"lipschitz": 1.2, "radius": 1, "eps": 0.3} | CHECKPOINTS[name] | arguments
    return algorithms.minimize(oracle, 3, **settings)


def public_names():
    names = {"pram.source": ["TraceError"]}
    for name in ("pram", "oracles", "algorithms", "reports"):
        inner = pkgutil.walk_packages(importlib.import_module(name).__path__, f"{name}.")
        for module in [name, *(m.name for m in inner if not m.name.endswith("__main__"))]:
            if listed := getattr(importlib.import_module(module), "__all__", None):
                names[module] = list(listed)
    return names


def write():
    answers = {}
    for name in CHECKPOINTS:
        whole = solve(name)
        stopped = solve(name, checkpoint=f"{name}.checkpoint", maxiter=whole.nit // 2)
        answers[name] = {"x": whole.x.tolist(), "steps": whole.nit, "stopped": stopped.nit}
        answers[name] |= {"queries": whole.cost.queries, "rounds": whole.cost.query_depth}
    Path("answers.json").write_text(json.dumps(answers, indent=1) + "\n")
    Path("names.json").write_text(json.dumps(public_names(), indent=1) + "\n")
    Path("rents.csv").write_text(RENTS)
    for arguments in (SWEEP, [*FIT, "weights.csv"], [*FIT, "weights.json"]):
        subprocess.run([sys.executable, "-m", "reports", *arguments], check=True)
    Path("sweep/points.jsonl").rename("points.jsonl")
    shutil.rmtree("sweep")


if __name__ == "__main__":
    os.chdir(sys.argv[1])
    write()
