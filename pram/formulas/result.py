"""What `pram.formula` found, for programs, terminals, papers and notebooks."""

import html
import math
from typing import Any

import attrs

from pram.cost import Cost
from pram.formulas.closed import Closed
from pram.models import describe
from pram.source import Unseen

QUANTITIES = tuple(attrs.fields_dict(Cost))


@attrs.frozen(repr=False)
class Formula:
    """The four totals as SymPy expressions in the sizes. Each is None if `reasons` has it.

    The expressions gave the count at each point of `confirmed`, where every size is a power of
    `base`. They are no proof for other sizes. `omega` is None if it is a symbol. `label`,
    `model`, `unseen` and `assumptions` are those of the runs, and `notes` say what else limits the
    result.
    """

    work: Any
    depth: Any
    queries: Any
    query_depth: Any
    reasons: dict[str, str]
    confirmed: list[dict[str, int]]
    base: int
    omega: float | None
    label: str
    unseen: list[Unseen]
    notes: list[str]
    _forms: dict[str, Closed] = attrs.field(eq=False)
    model: str | None = None
    assumptions: list[Unseen] = attrs.field(factory=list)

    def leading(self, quantity: str = "work") -> Any:
        """The terms that no other outgrows, or None if the quantity has no formula."""
        form = self._form(quantity)
        return form and form.leading().expression()

    def latex(self, quantity: str | None = None) -> str:
        """One quantity, or all of them as aligned equations."""
        if quantity is not None:
            form = self._form(quantity)
            return form.text(latex=True) if form else r"\text{no formula}"
        rows = (rf"\text{{{q.replace('_', ' ')}}} &= {self.latex(q)}" for q in self._shown())
        return r"\begin{aligned} " + r" \\ ".join(rows) + r" \end{aligned}"

    def _form(self, quantity: str) -> Closed | None:
        if quantity not in QUANTITIES:
            raise ValueError(f"name one of {', '.join(QUANTITIES)}, not {quantity!r}")
        return self._forms.get(quantity)

    def _shown(self) -> tuple[str, ...]:
        return QUANTITIES[:2] if self.queries == 0 == self.query_depth else QUANTITIES

    def _remarks(self) -> list[str]:
        def size(n: int) -> str:
            return str(n) if n < 10**4 else f"{self.base}^{round(math.log(n, self.base))}"

        remarks = []
        if self.confirmed:
            axes = {v: [point[v] for point in self.confirmed] for v in self.confirmed[0]}
            ranges = ", ".join(f"{v} = {size(min(n))} to {size(max(n))}" for v, n in axes.items())
            remarks.append(
                f"Confirmed at {len(self.confirmed)} sizes, powers of {self.base} with {ranges}; "
                "no proof for others."
            )
        if self.label != "exact":
            remarks.append(f"The costs are labelled: {self.label}.")
        remarks += [f"On {describe(self.model)}."] * bool(self.model)
        remarks += [f"Assumed: {place}." for place in self.assumptions]
        return [*remarks, *self.notes, *(f"Possibly uncounted: {u}." for u in self.unseen)]

    def __repr__(self) -> str:
        width, lines = max(map(len, self._shown())), []
        for quantity in self._shown():
            if form := self._forms.get(quantity):
                text, leading = form.text(), form.leading().text()
                short = len(form.pieces) == 1 and len(text) + len(leading) < 70
                indent = "\n" + " " * (width + 3)
                lead = ("   ~ " if short else indent[:-2] + "~ ") + leading
                text = ("= " + text + lead * (leading != text)).replace("; ", indent)
            else:
                text = f"has no formula: {self.reasons[quantity]}."
            lines.append(f"{quantity:{width}} {text}")
        return "\n".join([*lines, *self._remarks()])

    def _repr_markdown_(self) -> str:
        reasons = [f"No formula for {q}: {reason}." for q, reason in self.reasons.items()]
        remarks = (html.escape(line, quote=False) for line in [*reasons, *self._remarks()])
        return "\n\n".join([f"$${self.latex()}$$", *remarks])

    def _repr_latex_(self) -> str:
        return f"$${self.latex()}$$"
