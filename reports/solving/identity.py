"""How a checkpoint or a sweep tells one problem from another: by content, and not by path."""

import hashlib
import re
from pathlib import Path
from typing import Any

import numpy as np

import algorithms
import oracles
from reports.solving.setup import Setup, UserProblem


def digest(*contents: Any) -> str:
    running = hashlib.sha256()
    for content in contents:
        running.update(hashlib.sha256(content).digest())
    return running.hexdigest()[:24]


def data_digest(model: oracles.LinearModel) -> str:
    """Of the numbers that are fitted, in their order, and of the loss."""
    design = model.design
    parts = [features := design.features]
    if not isinstance(features, np.ndarray):
        parts = [features.data, features.indices, features.indptr]
    parts += [design.mean, design.scale, model.targets, model.over, model.under]
    return digest(*map(np.ascontiguousarray, parts))


def checkpoint_for(path: Path, setup: Setup) -> algorithms.Checkpoint:
    """A checkpoint that accepts the problem under any name that the file has for it."""
    recorded = str(algorithms.Checkpoint(path).recorded("problem"))
    problem = setup.problem
    if isinstance(problem, UserProblem):
        # The same name will do too, so that a run can go on after its oracle is repaired.
        name, content = problem.name, _source_digest(problem.name)
        was, _, held = recorded.partition(" #")
        same = was == name or held == content
        return algorithms.Checkpoint(path, problem=recorded if same else f"{name} #{content}")
    point = problem.radius * np.cos(np.arange(problem.dim))
    value = f" ({problem.objective(point):.10g})"
    if setup.data is None or setup.model is None:
        return algorithms.Checkpoint(path, problem=problem.name + value)
    loss = problem.name.removesuffix(f" on {setup.data.name}")
    # Release 0.1.0 recorded the data's path, and the loss at one point.
    if re.fullmatch(f"{re.escape(loss)} on .*{re.escape(value)}", recorded):
        return algorithms.Checkpoint(path, problem=recorded)
    return algorithms.Checkpoint(path, problem=f"{loss} on data #{data_digest(setup.model)}")


def _source_digest(reference: str) -> str:
    """Of a function's name and its file. An installed module is known by its name alone."""
    place, _, name = reference.rpartition(":")
    file = Path(place if place.endswith(".py") else f"{place}.py")
    return digest(name.encode(), file.read_bytes() if file.is_file() else place.encode())
