"""Write the files that a release must go on opening: `python write.py FOLDER`, in that release.

Each release has its own folder, named after its commit. Its files are never written again.
"""

import importlib
import json
import os
import pickle
import pkgutil
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np

import algorithms
import pram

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


def descend(A, x):
    with pram.scope("descent"):
        return x - 0.01 * (A @ A @ x)


def observe(A, x):
    """A run with an oracle, a read and a partial write."""
    x[:2] = pram.Oracle(oracle)(descend(A, x))[:2]
    return x.tolist()


def shapes(n):
    return pram.placeholder((n, n)), pram.placeholder(n)


def write_pickles():
    """Each object in a file of its own, and in `pickled.json` what the release said of it."""
    sizes = {"n": [4, 8, 16, 32, 64]}
    objects = {
        "result": solve("sgd"),
        "run": pram.measure(observe, np.eye(4), np.ones(4)),
        "run-without-data": pram.measure(descend, *shapes(10**20)),
        "verdict": pram.check(descend, shapes, sizes, work="n^2", depth="log(n)", omega=3),
    }
    if hasattr(pram, "formula"):
        objects["formula"] = pram.formula(descend, shapes, omega=3)
    log = objects["result"].run.log  # it names files by their paths on the writer's machine
    log.kinds = {k._replace(file=Path(k.file).name): at for k, at in log.kinds.items()}
    facts = {}
    for name, value in objects.items():
        Path(f"{name}.pickle").write_bytes(pickle.dumps(value))
        if name == "verdict":
            facts[name] = value.to_dict()
        elif name == "formula":
            facts[name] = {"work": str(value.work), "depth": str(value.depth)}
        else:
            cost = value.cost
            facts[name] = {"cost": [cost.work, cost.depth, cost.queries, cost.query_depth]}
    facts["result"]["x"] = objects["result"].x.tolist()
    Path("pickled.json").write_text(json.dumps(facts, indent=1) + "\n")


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
    write_pickles()
