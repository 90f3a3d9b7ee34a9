"""What `pram.formula` found, for programs, terminals, papers and notebooks."""

import html
import math
import numbers
from typing import TYPE_CHECKING

import attrs

from pram.cost import OMEGA, Cost
from pram.formulas.between import at, covers
from pram.formulas.closed import Closed
from pram.formulas.expressions import Expr, to_sympy
from pram.formulas.notation import write
from pram.formulas.program import Program
from pram.formulas.sampling import Sizes, exponents
from pram.formulas.stored import NOT_STORED, Stored
from pram.models import describe
from pram.source import Unseen

if TYPE_CHECKING:
    import sympy

QUANTITIES = tuple(attrs.fields_dict(Cost))


def _named(quantity: str) -> str:
    if quantity not in (*QUANTITIES, "span"):
        raise ValueError(f"name one of {', '.join(QUANTITIES)}, not {quantity!r}")
    return "depth" if quantity == "span" else quantity


@attrs.frozen(repr=False, getstate_setstate=False)
class Formula(Stored):
    """The four totals as SymPy expressions in the sizes. Each is None if `reasons` has it.

    The expressions gave the count at each point of `confirmed`, where every size is a power of
    `base`. They are no proof for other sizes. `omega` is None if it is a symbol. `label`,
    `model`, `unseen` and `assumptions` are those of the runs, and `notes` say what else limits the
    result.
    """

    work: "sympy.Expr | None"
    depth: "sympy.Expr | None"
    queries: "sympy.Expr | None"
    query_depth: "sympy.Expr | None"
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
    _exact: dict[str, Expr] = attrs.field(factory=dict, eq=False)
    _costs: dict[Sizes, Cost] = attrs.field(factory=dict, eq=False)
    _names: list[str] = attrs.field(factory=list, eq=False)
    _program: Program | None = attrs.field(default=None, eq=False, metadata=NOT_STORED)

    def exact(self, quantity: str = "work") -> "sympy.Expr | None":
        """A formula with ceilings and floors that is true between the powers too, or None."""
        expr = self._exact.get(_named(quantity))
        return None if expr is None else to_sympy(expr)

    def __call__(self, /, **sizes: int) -> Cost:
        """The cost at these sizes: by the exact formulas where they were confirmed, or by a run."""
        names = self._names or list(next(iter(self.confirmed), sizes))
        whole = all(isinstance(n, numbers.Integral) and n >= 0 for n in sizes.values())
        if sizes.keys() != set(names) or not whole:
            example = ", ".join(f"{v}=13" for v in names)
            raise ValueError(f"give each size as a whole number, as in f({example}); not {sizes}")
        point = tuple(int(sizes[v]) for v in names)
        if point in self._costs:
            return self._costs[point]
        if (cost := self._by_formula(names, point)) is not None:
            return cost
        if self._program is None:
            raise ValueError(
                "no exact formula was confirmed at these sizes, and a stored formula cannot run "
                "its program. Call pram.measure, or pram.formula again."
            )
        return self._program.measure(dict(zip(names, point, strict=True)), graph=False).run.cost

    def _by_formula(self, names: list[str], point: Sizes) -> Cost | None:
        powers = [tuple(sizes.values()) for sizes in self.confirmed]
        if point in powers:
            known = {q: form.expression() for q, form in self._forms.items()}
        else:
            between = [sizes for sizes in self._costs if exponents(self.base, sizes) is None]
            inside = covers(between, point) and covers(powers, point)
            known = self._exact if inside and any(covers([point], p) for p in powers) else {}
        if len(known) < len(QUANTITIES) or "omega" in known["work"].names:
            return None
        counts = [at(known[q], names, point, OMEGA) for q in QUANTITIES]
        return Cost(*map(int, counts)) if all(c == int(c) >= 0 for c in counts) else None

    def leading(self, quantity: str = "work") -> "sympy.Expr | None":
        """The terms that no other outgrows, or None if the quantity has no formula."""
        form = self._forms.get(_named(quantity))
        return form and to_sympy(form.leading().expression())

    def latex(self, quantity: str | None = None) -> str:
        """One quantity, or all of them as aligned equations."""
        if quantity is not None:
            form = self._forms.get(_named(quantity))
            return write(form.expression(), latex=True) if form else r"\text{no formula}"
        rows = (rf"\text{{{q.replace('_', ' ')}}} &= {self.latex(q)}" for q in self._shown())
        return r"\begin{aligned} " + r" \\ ".join(rows) + r" \end{aligned}"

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
                text, leading = write(form.expression()), write(form.leading().expression())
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
