"""The file from which an interrupted run goes on: arrays and JSON in an .npz, without pickles."""

import json
import os
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import attrs
import numpy as np

import pram
from algorithms.journal import Position
from pram.run.snapshots import Snapshot

FORMAT, VERSION = "pram-checkpoint", 1


class CheckpointError(ValueError):
    """A checkpoint cannot be read or written, or is from another run."""


class Saved(NamedTuple):
    """A position, and what the run had found out about its oracle."""

    position: Position
    lipschitz: float
    batched: bool | None


@attrs.frozen
class Checkpoint:
    """A file that is written `every` so many seconds, and when the run ends for any reason.

    A run's settings are stored in it and compared, but a function cannot be. `problem` is any text
    that tells your problem from others, and is compared too.
    """

    path: Path = attrs.field(converter=Path)
    every: float = attrs.field(default=30.0, kw_only=True, validator=attrs.validators.ge(0))
    problem: str = attrs.field(default="", kw_only=True)

    def write(self, settings: Mapping[str, Any], saved: Saved) -> None:
        steps, snapshot = saved.position
        header = {
            "format": FORMAT,
            "version": VERSION,
            "settings": {**settings, "problem": self.problem},
            "steps": steps,
            "arrays": len(snapshot.arrays),
            "cost": attrs.asdict(snapshot.cost),
            "generator": snapshot.generator,
            "lipschitz": saved.lipschitz,
            "batched": saved.batched,
        }
        draft = self.path.with_name(f".{self.path.name}.{uuid.uuid4().hex[:8]}")
        try:
            with open(draft, "xb") as file:
                np.savez(file, *snapshot.arrays, header=np.bytes_(json.dumps(header)))
                file.flush()
                os.fsync(file.fileno())
            draft.replace(self.path)
        except OSError as error:
            raise CheckpointError(
                f"cannot write the checkpoint {self.path}: {error.strerror}; choose another path"
            ) from error
        finally:
            if draft.exists():
                draft.unlink()

    def recorded(self, setting: str) -> object:
        """One setting of the run that wrote the file, or None if there is no file yet."""
        return self._load()[0].get(setting) if self.path.exists() else None

    def read(self, settings: Mapping[str, Any]) -> Saved | None:
        """What a run with these settings left here, or None if there is no file yet."""
        if not self.path.exists():
            return None
        theirs, saved = self._load()
        ours = {**settings, "problem": self.problem}
        if changed := [name for name in ours if theirs.get(name) != ours[name]]:
            changes = "; ".join(f"{n} was {theirs.get(n)!r}, is {ours[n]!r}" for n in changed)
            raise CheckpointError(
                f"{self.path} is the checkpoint of a run with other settings ({changes}). Use "
                "those settings, choose another path, or delete it to start again."
            )
        return saved

    def _load(self) -> tuple[dict[str, Any], Saved]:
        with open(self.path, "rb") as file:
            try:
                return self._parse(np.load(file, allow_pickle=False))
            except CheckpointError:
                raise
            except Exception as error:  # zipfile, NumPy and json each have several of their own
                raise CheckpointError(
                    f"{self.path} is damaged or is not a checkpoint; delete it to start again, "
                    "or choose another path"
                ) from error

    def _parse(self, archive: Any) -> tuple[dict[str, Any], Saved]:
        header = json.loads(archive["header"].item())
        if (header["format"], header["version"]) != (FORMAT, VERSION):
            raise CheckpointError(
                f"{self.path} has format {header['format']} {header['version']}, and this release "
                f"reads {FORMAT} {VERSION}; use the release that wrote it, or choose another path"
            )
        arrays = [archive[f"arr_{i}"] for i in range(header["arrays"])]
        cost = pram.Cost(**{name: int(total) for name, total in header["cost"].items()})
        position = Position(int(header["steps"]), Snapshot(arrays, cost, header["generator"]))
        if position.steps:
            np.random.default_rng().bit_generator.state = header["generator"]
        saved = Saved(position, float(header["lipschitz"]), header["batched"])
        return dict(header["settings"]), saved
