"""What a comparison of programs says, before it is drawn or saved."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import attrs

from pram import Cost
from pram.analysis import prediction
from pram.cells import with_cell_names
from pram.display.results import COUNTED
from pram.models import describe
from reports.side_by_side import crossovers
from reports.side_by_side.crossovers import Costs, Lead
from reports.side_by_side.leading import Term, leading_terms
from reports.side_by_side.programs import Point, Program, Sample
from reports.trace.text import count, printable

FORMAT_VERSION = 1
TOTALS = tuple(attrs.fields_dict(Cost))
_MOST_CHANGES, _MOST_DOUBTS = 6, 4


class Quantity(NamedTuple):
    """One of the four totals, or "time" on so many processors."""

    name: str
    processors: int | None = None

    @property
    def title(self) -> str:
        if self.processors is None:
            return self.name.replace("_", " ")
        return f"steps on {count(self.processors)} processor" + "s" * (self.processors > 1)

    def of(self, cost: Cost) -> int:
        if self.processors is None:
            return int(getattr(cost, self.name))
        totals = prediction.Totals(cost.work, cost.depth, cost.depth)
        return prediction.brent(totals, self.processors).at_most


@attrs.frozen(eq=False, repr=False)
class Facts:
    programs: Sequence[Program]
    points: Sequence[Point]
    processors: Sequence[int]
    omega: float
    model: str | None
    _leads: dict[Quantity, Lead] = attrs.field(factory=dict, init=False)
    _terms: dict[str, dict[str, Term]] = attrs.field(factory=dict, init=False)

    @property
    def varying(self) -> list[str]:
        """The sizes that have more than one value."""
        return [v for v in self.points[0] if len({point[v] for point in self.points}) > 1]

    @property
    def samples(self) -> list[Sample]:
        return [program.at(point) for program in self.programs for point in self.points]

    @property
    def quantities(self) -> list[Quantity]:
        totals = TOTALS if any(sample.cost.queries for sample in self.samples) else TOTALS[:2]
        return [*map(Quantity, totals), *(Quantity("time", p) for p in self.processors)]

    @property
    def has_lead(self) -> bool:
        return len(self.varying) == 1 and len(self.programs) > 1

    def costs(self, quantity: Quantity, point: Point) -> Costs:
        return {program.name: quantity.of(program.at(point).cost) for program in self.programs}

    def lead(self, quantity: Quantity) -> Lead:
        if quantity not in self._leads:
            (size,) = self.varying

            def run(n: int) -> tuple[Costs, int]:
                point = {**self.points[0], size: n}
                return self.costs(quantity, point), sum(p.at(point).nodes for p in self.programs)

            listed = {point[size]: self.costs(quantity, point) for point in self.points}
            # With data, a size that was not listed has no inputs that the user vouches for.
            has_data = any(sample.has_data for sample in self.samples)
            found = crossovers.among(listed) if has_data else crossovers.search(listed, run)
            self._leads[quantity] = found
        return self._leads[quantity]

    def leading_terms(self) -> dict[str, dict[str, Term]]:
        """For each program and total. The first call looks for formulas, which takes seconds."""
        totals = [quantity.name for quantity in self.quantities if quantity.processors is None]
        for program in self.programs:
            if program.name not in self._terms:
                self._terms[program.name] = leading_terms(
                    program, self.points, self.varying, totals
                )
        return self._terms

    @property
    def labels(self) -> str:
        """The runs' label, or each program's where they differ."""
        labels = {
            program.name: " or ".join(dict.fromkeys(program.at(p).label for p in self.points))
            for program in self.programs
        }
        each = ", ".join(f"{printable(name)}: {label}" for name, label in labels.items())
        doubt = ", but see the warnings" if any(s.doubts for s in self.samples) else ""
        return (each if len({*labels.values()}) > 1 else labels[self.programs[0].name]) + doubt

    @property
    def fixed(self) -> Point:
        return {v: n for v, n in self.points[0].items() if v not in self.varying}

    @property
    def about(self) -> str:
        terms = [f"{v} = {count(n)}" for v, n in self.fixed.items()]
        terms += [f"omega = {self.omega:g}", self.labels, describe(self.model)]
        return f"Counted: {COUNTED[self.samples[0].counted]}; {', '.join(terms)}."

    def warnings(self) -> Iterator[str]:
        for program in self.programs:
            samples = [program.at(point) for point in self.points]
            doubts = list(dict.fromkeys(doubt for sample in samples for doubt in sample.doubts))
            if len(doubts) > _MOST_DOUBTS:
                doubts[_MOST_DOUBTS:] = [f"{len(doubts) - _MOST_DOUBTS} more such places"]
            if not doubts and all(sample.cost == Cost() for sample in samples):
                doubts = ["nothing was traced, so it costs nothing"]
            yield from (printable(with_cell_names(f"{program.name}: {d}.")) for d in doubts)
        if any(sample.cost.queries for sample in self.samples):
            yield "Queries count as free in the predicted steps."
        if any(sample.omega_matters for sample in self.samples):
            yield (
                "The work takes fast matrix multiplication for granted. For the schoolbook work, "
                "set omega to 3."
            )

    def story(self, quantity: Quantity) -> str:
        """Who leads where, in a sentence or two."""
        lead, (size,) = self.lead(quantity), self.varying
        changes = [f"{name} from {size} = {n:,}" for n, name in lead.changes]
        if len(changes) > _MOST_CHANGES:
            changes[2:-1] = [f"{len(changes) - 3} more changes"]
        first = " and ".join(lead.first) + (" at first" if changes else " at every size that ran")
        told = f"Least {quantity.title}: {', then '.join([first, *changes])}."
        if any(sample.has_data for sample in self.samples):
            told += " With data, only the listed sizes are run." * bool(changes)
        elif not lead.complete:
            told += " There may be more changes between the sizes that ran."
        if lead.skipped and changes:
            told += f" Sizes at which a program fails, such as {lead.skipped[0]:,}, are left out."
        return printable(told)

    def data(self) -> dict[str, Any]:
        """Everything as plain data for JSON. Each list of counts follows `sizes`."""
        programs = {}
        for program in self.programs:
            samples = [program.at(point) for point in self.points]
            times = [Quantity("time", p) for p in self.processors]
            programs[program.name] = {
                **{total: [getattr(s.cost, total) for s in samples] for total in TOTALS},
                "time": [
                    {"processors": time.processors, "at_most": [time.of(s.cost) for s in samples]}
                    for time in times
                ],
                "labels": [sample.label for sample in samples],
                "leading": {q: term.text for q, term in self.leading_terms()[program.name].items()},
            }
        leads = [
            {"quantity": q.name, "processors": q.processors, **attrs.asdict(self.lead(q))}
            for q in (self.quantities if self.has_lead else [])
        ]
        return {
            "format_version": FORMAT_VERSION,
            "omega": self.omega,
            "model": self.model,
            "counted": self.samples[0].counted,
            "sizes": [dict(point) for point in self.points],
            "programs": programs,
            "leads": leads,
            "warnings": list(self.warnings()),
        }
