"""Several programs side by side: for the terminal, notebooks and papers."""

import json
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from rich.console import Group
from rich.text import Text

from pram.cost import OMEGA
from pram.display import charts, markup
from pram.display.markup import tag
from reports.files import replacing
from reports.side_by_side import figure, tables
from reports.side_by_side.facts import TOTALS, Facts, Quantity
from reports.side_by_side.programs import Inputs, Program, Sizes, listed_points
from reports.trace import page
from reports.trace.text import as_plain_text, printable

PROCESSORS = 1024
_FIGURES = ("png", "svg", "pdf")


def versus(
    programs: Mapping[str, Callable[..., object]],
    inputs: Inputs | Mapping[str, Inputs],
    sizes: Sizes,
    *,
    processors: int | Iterable[int] | None = None,
    omega: float = OMEGA,
    seed: int = 0,
    model: str | None = None,
    **options: object,
) -> "Versus":
    """Measure each of the named `programs` on `inputs(**point)`, at each point of `sizes`.

    `inputs` and `sizes` are as in `pram.check`, and `inputs` may also map each name to its own.
    The time is predicted for each number of `processors`, by default 1024. `omega`, `seed`,
    `model` and further options, such as `capture`, go to `pram.measure`.

    >>> import numpy as np, pram
    >>> pair = {"loop": lambda x: sum(x[1:], x[0]), "tree": np.sum}
    >>> versus(pair, lambda n: pram.placeholder(n), {"n": [2, 16]}).crossovers("depth")
    []
    """
    if (
        not isinstance(programs, Mapping)
        or not programs
        or not all(map(callable, programs.values()))
    ):
        raise ValueError('give the programs by name, as in {"scan": scan, "loop": loop}')
    each = inputs if isinstance(inputs, Mapping) else dict.fromkeys(programs, inputs)
    if lacking := [name for name in programs if not callable(each.get(name))]:
        raise ValueError(
            f"{lacking[0]} has no inputs; give a function of the sizes, such as "
            "lambda n: pram.placeholder(n), for all programs or by name for each"
        )
    counts = processors if isinstance(processors, Iterable) else [processors]
    options |= {"omega": omega, "seed": seed, "model": model}
    made = Versus(
        [Program(str(name), fn, each[name], options) for name, fn in programs.items()],
        listed_points(sizes),
        [_processors(PROCESSORS if p is None else p) for p in counts],
        omega,
        model,
    )
    _ = made.samples  # run now, so that a program's error is raised where it was asked for
    return made


def _processors(p: float) -> int:
    if not 1 <= p <= 10**300 or p % 1:
        raise ValueError(f"the number of processors is a whole number from 1 to 1e300, not {p}")
    return int(p)


class Versus(Facts):
    """What `versus` found. Print it, or leave it as a notebook cell's value."""

    def crossovers(self, quantity: str, processors: int | None = None) -> list[tuple[int, str]]:
        """Each size at which the lead changes, with the program that leads from there on.

        `quantity` is a total such as "depth", or "time" on `processors`: by default the first
        number that `versus` was given. To take the lead, a program must cost less than the one
        that has it. With placeholders the sizes are found by further runs; with data they are
        among those listed.
        """
        name = "depth" if quantity == "span" else quantity
        if name not in (*TOTALS, "time"):
            raise ValueError(f"name one of {', '.join(TOTALS)} or time, not {quantity!r}")
        if len(self.varying) > 1:
            raise ValueError(
                f"crossovers are found in one size, but {' and '.join(self.varying)} vary; give "
                "one value to all but one of them"
            )
        if processors is None:
            processors = next(iter(self.processors), PROCESSORS)
        asked = Quantity(name, _processors(processors) if name == "time" else None)
        return list(self.lead(asked).changes) if self.has_lead else []

    def save(self, path: str | os.PathLike[str], format: str | None = None) -> None:
        """Write the plots (png, svg, pdf), the table (tex, csv) or both (html, json).

        The format is by default the end of the name.
        """
        path = Path(path)
        texts: dict[str, Callable[[], str]] = {
            "tex": lambda: tables.as_latex(self),
            "csv": lambda: tables.as_csv(self),
            "html": lambda: markup.page(self._title(), self._repr_html_()),
            "json": lambda: json.dumps(self.data()) + "\n",
        }
        format = format or path.suffix[1:].lower()
        if format not in (formats := [*_FIGURES, *texts]):
            raise ValueError(f"cannot write {path.name}; end it with one of {', '.join(formats)}")
        with replacing(path) as partial:
            is_text = format in texts
            partial.write_bytes(
                texts[format]().encode() if is_text else figure.render(self, format)
            )

    def _title(self) -> str:
        return printable(" versus ".join(program.name for program in self.programs))

    def _remarks(self) -> list[Text]:
        stories = map(self.story, self.quantities) if self.has_lead else ()
        warnings = [Text(warning, "yellow") for warning in self.warnings()]
        return [Text(self.about), *warnings, *map(Text, stories)]

    def __rich__(self) -> Group:
        return Group(Text(self._title(), "bold"), *self._remarks(), "", tables.for_terminal(self))

    def __repr__(self) -> str:
        return as_plain_text(self)

    def _repr_html_(self) -> str:
        return markup.fragment(
            tag("h1", self._title()),
            *map(page.block, self._remarks()),
            tag("div.charts.wide", charts.inline(figure.draw(self), "Costs against the size")),
            page.block(tables.for_terminal(self)),
        )
