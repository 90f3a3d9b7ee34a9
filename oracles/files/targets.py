"""The target column: numbers, or two classes."""

import math
from array import array

import attrs
import numpy as np

from oracles.files.cells import number
from oracles.files.request import Request
from oracles.files.source import Source, listing, quoted
from oracles.problem import Floats


@attrs.define
class Targets:
    """The target column as it is read: numbers, or two labels that become -1 and +1."""

    source: Source
    request: Request
    decimal: str = "."
    _values: "array[float]" = attrs.Factory(lambda: array("d"))
    _classes: dict[float | str, str] = attrs.Factory(dict)
    _codes: dict[str, int] = attrs.Factory(dict)

    def add(self, text: str, *place: str) -> None:
        if text in self._codes:
            self._values.append(self._codes[text])
            return
        value, label = number(text, self.decimal), text.strip()
        if value is not None and math.isinf(value):
            raise self.source.error(f"{quoted(label)} is infinite; correct or remove it", *place)
        if self.request.classify:
            self._codes[text] = self._class(label if value is None else value, label, place)
            value = self._codes[text]
        elif value is None:
            raise self.source.error(
                f"the target {quoted(label)} is not a number; correct it, pick another column "
                "with --target, or use --loss hinge for two classes",
                *place,
            )
        self._values.append(value)

    def _class(self, key: float | str, label: str, place: tuple[str, ...]) -> int:
        if key not in self._classes and len(self._classes) == 2:
            raise self.source.error(
                f"{quoted(label)} is a third class, after {listing([*self._classes.values()])}, "
                "and the hinge loss takes two; merge classes, pick another column with --target, "
                "or use --loss lad to predict a number",
                *place,
            )
        self._classes.setdefault(key, label)
        return list(self._classes).index(key)

    def finish(self) -> tuple[Floats, tuple[str, str] | None]:
        """The targets, and the labels that became -1 and +1."""
        values = np.frombuffer(self._values)
        if not len(values):
            raise self.source.error("it has no rows of data; it needs one for each example")
        if not self.request.classify:
            return values, None
        keys, labels = list(self._classes), list(self._classes.values())
        if len(keys) < 2:
            raise self.source.error(
                f"every row has the class {quoted(labels[0])}, and the hinge loss needs two; pick "
                "another column with --target, or if the other class was taken for a missing "
                "value, give the true marks with --missing"
            )
        if self.request.positive is None:
            positive = keys.index(max(keys, key=_order))
        else:
            wanted = str(self.request.positive)
            value = number(wanted, self.decimal)
            if (key := wanted if value is None else value) not in keys:
                raise self.source.error(f"--positive must be one of the classes, {listing(labels)}")
            positive = keys.index(key)
        classes = labels[1 - positive], labels[positive]
        self.source.notes.append(
            f"Class {quoted(classes[0])} is -1 and {quoted(classes[1])} is +1."
        )
        return np.where(values == positive, 1.0, -1.0), classes


def _order(key: float | str) -> tuple[float, str, str]:
    """Numbers by value, and then words by the alphabet."""
    return (math.inf, key.casefold(), key) if isinstance(key, str) else (key, "", "")


def note_dropped(source: Source, unit: str, places: list[int], kept: int) -> None:
    """State which rows were left out for a missing value."""
    if places:
        total = kept + len(places)
        source.notes.append(
            f"Dropped {len(places):,} of {total:,} rows for a missing value: {unit} "
            f"{listing(places)}."
        )
