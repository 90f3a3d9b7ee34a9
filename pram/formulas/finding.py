"""`pram.formula`: the cost of a program as exact expressions in its sizes."""

import math
import numbers
from collections.abc import Iterator
from typing import TYPE_CHECKING

import attrs
import numpy as np

from pram.cost import OMEGA
from pram.formulas.auditing import CLEARLY_FASTER, Audit
from pram.formulas.between import (
    Found,
    at,
    covers,
    farthest_off,
    run_between,
    with_roundings,
)
from pram.formulas.expressions import Expr, apply, name, to_sympy
from pram.formulas.guessing import guess
from pram.formulas.notation import write
from pram.formulas.pieces import SMALL
from pram.formulas.program import (
    Change,
    Function,
    Program,
    Seed,
    has_read,
    has_traced_nothing,
    inside_a_run,
    is_evidence,
    label_of,
)
from pram.formulas.result import QUANTITIES, Formula
from pram.formulas.sampling import Sampler, Sizes, exponents
from pram.formulas.search import Results, search
from pram.models import ConflictError
from pram.run.measuring import chosen_level, chosen_model, require_omega
from pram.source import Unseen
from pram.tape.steps import Level

if TYPE_CHECKING:
    import sympy

_BUDGETS = {1: 280_000, 2: 1_500_000, 3: 3_000_000}  # effort, by the number of sizes
_EFFORT_A_SECOND = 80_000  # roughly; it turns `seconds` into a budget
_MOST_EFFORT = 10**8  # beyond this, the logs of the runs would fill the memory
_TRIED_FIRST = 4, 16  # to see whether anything is traced
_AUDITED_UP_TO = 128
_FAR_OFF = 1.5  # a factor between a count and the formula that deserves a warning
_SHORT_LADDER = 12  # with fewer powers than this, the sizes between them help to find a formula


def formula(
    fn: Function,
    inputs: Function,
    *,
    omega: "float | str | sympy.Symbol | None" = None,
    base: int | None = None,
    seconds: float | None = None,
    seed: Seed = 0,
    capture: bool = False,
    python: bool | None = None,
    model: str | None = None,
) -> Formula:
    """The cost of `fn(*inputs(n))` as formulas in n, or in up to three sizes that `inputs` names.

    The sizes are powers of `base`: of 2, 4, 8, 16, 64 or 3 unless it is given. `omega` stays a
    symbol unless it is a number. The runs are limited by a count of their steps, so the same call
    gives the same answer. `seconds` caps their time, and a result that it cut short says so. If it
    is generous, it is also used to run larger sizes where a formula is missing. `seed`, `capture`,
    `python` and `model` go to `pram.measure`. Unless `python` is given, a function that traces
    nothing is counted with `python=True`, and work that outgrows the traced work is in `unseen`.

    >>> import pram
    >>> formula(lambda A: A @ A, lambda n: pram.placeholder((n, n)), omega=3).work
    2*n**3 - n**2
    """
    symbolic = omega is None or omega == "omega" or getattr(omega, "is_Symbol", False)
    exponent = _require(OMEGA if symbolic else omega, base, seconds)
    program = Program(
        fn, inputs, exponent, seed, chosen_level(capture, bool(python)), chosen_model(model)
    )
    names, notes = _names(program), []
    if python is None and _traces_nothing(program, names):
        program = attrs.evolve(program, level=Level.PYTHON)
        notes.append("Nothing was traced, so these costs were measured with python=True.")
    usual = _BUDGETS[len(names)]
    paid = usual if seconds is None else min(seconds * _EFFORT_A_SECOND, _MOST_EFFORT)
    sampler = Sampler(program, names, min(usual, paid), seconds=seconds or math.inf)
    results = _formulas(sampler, base and int(base), symbolic)
    if paid > usual and sampler.exhausted and any(isinstance(r, str) for r in results.values()):
        sampler.budget, sampler.stalled = paid, None
        results = _formulas(sampler, base and int(base), symbolic)
    _require_runs(sampler)
    runs = [sample.run for sample in sampler.samples.values()]
    unseen = list(dict.fromkeys(place for run in runs for place in run.unseen))
    if python is None and program.level is not Level.PYTHON and not inside_a_run():
        unseen = list(dict.fromkeys(unseen + _missed(sampler)))
    if steered := [
        s
        for s, sample in sampler.samples.items()
        if sample.data and (has_read(sample.run) or sample.run.traces.python_work)
    ]:
        hint = "the program reads its data, and "
        results = {q: hint + r if isinstance(r, str) else r for q, r in results.items()}
        results |= _dependence(sampler, steered)
        notes.append("The program reads its data, so inputs that were not tried may cost more.")
    if refused := [place for place in unseen if place.kind == "refused"]:
        reason = f"the program caught an error of the machine ({refused[0]}). Remove its cause"
        results = dict.fromkeys(results, reason)
    found = {q: result for q, result in results.items() if isinstance(result, Found)}
    reasons = {q: result for q, result in results.items() if isinstance(result, str)}
    if any(result.rounded for result in found.values()):
        notes.append(
            "The work is that before the charge of each matrix product is rounded up. At omega = "
            "2 or 3 it may hold only as a limit; give omega to get those."
        )
    elif "work" in reasons and not symbolic and omega not in (2, 3):
        reasons["work"] += "; or if the program multiplies matrices, omit omega or give 2 or 3"
    held = sorted(set(sampler.samples).intersection(*(f.sizes for f in found.values())))
    if reasons and not any(result.closed.large_terms for result in found.values()):
        held = []  # all that was found is that there are no queries
    notes = [*notes, *_failures(sampler, held), *_between(sampler, found)] if held else []
    if sampler.cut_short or (paid < usual and sampler.exhausted):
        cap = f"seconds={seconds:g}" if seconds else "a run that took over a minute"
        notes.append(f"The search was cut short by {cap}. Give more seconds to run more sizes.")
    forms = {q: result.closed for q, result in found.items()}
    base = next((form.base for form in forms.values()), base or 2)
    return Formula(
        **{q: to_sympy(forms[q].expression()) if q in forms else None for q in QUANTITIES},
        reasons=reasons,
        confirmed=[dict(zip(names, sizes, strict=True)) for sizes in held],
        base=base,
        omega=None if symbolic else exponent,
        label=label_of(["exact", *(run.label for run in runs)]),
        unseen=unseen,
        notes=notes,
        forms=forms,
        model=program.model,
        assumptions=list(dict.fromkeys(place for run in runs for place in run.assumptions)),
        exact={q: _from_the_start(f, sampler, q) for q, f in found.items() if f.exact},
        costs={sizes: sample.run.cost for sizes, sample in sampler.samples.items()},
        names=names,
        program=program,
    )


def _traces_nothing(program: Program, names: list[str]) -> bool:
    sampler = Sampler(program, names, _BUDGETS[1] / 20)
    samples = list(filter(None, (sampler.at((n,) * len(names)) for n in _TRIED_FIRST)))
    return bool(samples) and all(has_traced_nothing(sample.run) for sample in samples)


def _missed(sampler: Sampler) -> list[Unseen]:
    """What the hooks find at a few of the smaller sizes, and the formulas leave out."""
    small = [s for s in sorted(sampler.samples) if min(s) >= SMALL and exponents(2, s)]
    small = [sizes for sizes in small if max(sizes) <= _AUDITED_UP_TO // len(sizes) ** 2]
    if not small or sampler.cut_short:
        return []
    audit = Audit(sampler.program, [(sampler.point(s), sampler.samples[s]) for s in small])
    kinds = "call", "source", "race"
    places = [place for _, run in audit.runs for place in run.unseen if place.kind in kinds]
    if audit.growth("work") > CLEARLY_FASTER:
        what = "the work here grows faster than that on the traced arrays; python=True counts it"
        places.append(Unseen(*audit.dearest_line(), "python", what))
    return places


def _formulas(sampler: Sampler, base: int | None, symbolic: bool) -> Results:
    results = search(sampler, QUANTITIES, base, symbolic)
    ladder = [sizes for sizes in sampler.samples if exponents(base or 2, sizes)]
    short = len({max(sizes) for sizes in ladder}) < _SHORT_LADDER and not sampler.stalled
    found = [r for r in results.values() if isinstance(r, Found)]
    if not short and not any(f.closed.large_terms for f in found):
        return results
    sampler.allow(1 / 3)
    run_between(sampler, list(sampler.samples))
    sampler.allow(1 / 8)
    for quantity, result in results.items():
        if isinstance(result, str) and short and base in (None, 2):
            # Nested loops are dear at all but a few powers, and cheap at many small sizes.
            result = _from_small_sizes(sampler, quantity) or result
        if isinstance(result, Found):
            results[quantity] = with_roundings(result, sampler, quantity)
    return results


def _from_small_sizes(sampler: Sampler, quantity: str) -> Found | None:
    every, names = sampler.counts(quantity), sampler.names
    found = guess(names, {sizes: count for sizes, count in every.items() if min(sizes) >= SMALL})
    if found is None or found.closed.roots:
        return None
    smooth, ladder = found.closed.expression(), [s for s in sorted(every) if exponents(2, s)]
    wrong = [min(sizes) for sizes in ladder if at(smooth, names, sizes, 3) != every[sizes]]
    least = max(wrong, default=0) + 1
    return Found(found.closed, [s for s in ladder if min(s) >= least]) if least <= SMALL else None


def _from_the_start(found: Found, sampler: Sampler, quantity: str) -> Expr:
    """The exact formula, with the counts at the smallest sizes listed where it misses them."""
    assert found.exact is not None
    names, omega = sampler.names, sampler.program.omega
    small = sorted(item for item in sampler.counts(quantity).items() if not found.applies(item[0]))
    while small and at(found.exact, names, small[-1][0], omega) == small[-1][1]:
        small.pop()
    if not small or len(names) > 1:
        return found.exact
    listed = (x for (n,), count in small for x in (count, apply("<=", name(names[0]), n)))
    return apply("cases", *listed, found.exact)


def _names(program: Program) -> list[str]:
    names = [
        name
        for name, p in program.parameters.items()
        if p.default is p.empty and p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)
        if name != "rng"
    ]
    if not 1 <= len(names) <= 3 or "omega" in names:
        raise ValueError(
            "`inputs` must name one to three sizes, none of them omega, as in "
            f"lambda m, n: (pram.placeholder((m, n)),); it names {', '.join(names) or 'none'}"
        )
    return names


def _require(omega: object, base: object, seconds: object) -> float:
    """Returns omega."""
    if not isinstance(omega, numbers.Real):
        raise ValueError(f"omega is a number, or is left out to stay a symbol; not {omega!r}")
    require_omega(float(omega))
    if base is not None and not (isinstance(base, numbers.Integral) and int(base) >= 2):
        raise ValueError(f"base must be a whole number from 2 up, not {base!r}")
    if seconds is not None and not (isinstance(seconds, numbers.Real) and float(seconds) > 0):
        raise ValueError(f"seconds must be a positive number, not {seconds!r}")
    return omega if isinstance(omega, int) else float(omega)


def _require_runs(sampler: Sampler) -> None:
    for error in sampler.errors.values():
        if isinstance(error, ConflictError):
            raise error
    if sampler.cut_short:
        return
    if sampler.errors and not any(min(sizes) > SMALL for sizes in sampler.samples):
        sizes = min(sampler.errors, key=lambda sizes: abs(max(sizes) - 16))
        error = sampler.errors[sizes]
        if not isinstance(error, Exception):
            error = ValueError(f"the program raised {error!r}; give it inputs that it accepts")
        error.add_note(f"while looking for a formula at {sampler.show(sizes)}")
        raise error
    runs = [sample.run for sample in sampler.samples.values()]
    if runs and not any(map(is_evidence, runs)):
        raise ValueError(
            "no work and no query was traced at any size. Have `inputs` return the arrays, or "
            "create them with pram.numpy."
        )


def _failures(sampler: Sampler, held: list[Sizes]) -> Iterator[str]:
    """Where the program failed among the confirmed sizes, or just past them."""
    axes = [set(axis) for axis in zip(*held, strict=True)]
    failed = [
        sizes
        for sizes in sampler.errors
        if all(n in axis or n > max(axis) for n, axis in zip(sizes, axes, strict=True))
    ]
    if failed:
        error = sampler.errors[min(failed)]
        yield f"At {sampler.show(min(failed))} the program raised {type(error).__name__}."


def _between(sampler: Sampler, found: dict[str, Found]) -> Iterator[str]:
    """What is known of the sizes that are no powers."""
    plain, rounded, warnings = [], [], []
    for quantity, result in found.items():
        counts, closed = sampler.counts(quantity), result.closed
        if not any(counts.values()):
            continue
        if result.exact == closed.expression():
            plain.append(quantity)
        elif result.exact:
            rounded.append(f"Between the powers, {quantity} = {write(result.exact)}.")
        off = farthest_off(result, counts, sampler.program.omega)
        if off and off[0] > _FAR_OFF:
            warnings.append(
                f"Warning: the formula for {quantity} is far off between the powers. At "
                f"{sampler.show(off[1])} it gives {off[2]:.6g}, and the run {counts[off[1]]:.6g}."
            )
    if plain:
        result = found[plain[0]]
        inner = (s for s in sampler.samples if result.applies(s) and covers(result.sizes, s))
        count = sum(exponents(result.closed.base, sizes) is None for sizes in inner)
        yield f"Also true of {count} sizes between the powers: {', '.join(plain)}."
    yield from rounded + warnings


def _dependence(sampler: Sampler, steered: list[Sizes]) -> dict[str, str]:
    """The quantities that change when the same sizes are run on other values or another seed."""
    rng = np.random.default_rng(0)

    def real(change: Change) -> Change:
        return lambda a: change(a).astype(a.dtype) if a.dtype.kind in "fc" else a

    changes: list[Change] = [
        lambda a: a,
        lambda a: rng.permutation(a.ravel()).reshape(a.shape),
        lambda a: np.flip(a).copy(),
        real(lambda a: a * rng.uniform(0, 1000, a.shape)),
        real(lambda a: a * 10**9 + 1),
        real(lambda a: a / 1000),
        real(lambda a: -a),
    ]
    quick = [sizes for sizes in steered if sampler.efforts[sizes] < sampler.budget / 200]
    quick = sorted(quick or [min(steered)], key=sum)
    reasons: dict[str, str] = {}
    for sizes in dict.fromkeys([quick[len(quick) // 2], quick[-1]]):
        for seed, change in enumerate(changes, 1):
            other = sampler.again(sizes, attrs.evolve(sampler.program, seed=seed), change)
            if sampler.cut_short:
                reason = "the time ran out before other data were tried. Give more seconds"
                return dict.fromkeys(QUANTITIES, reason) | reasons
            pair = sampler.samples[sizes], other or sampler.samples[sizes]
            for q in QUANTITIES:
                one, two = (getattr(sample.run.cost, q) for sample in pair)
                if one != two:
                    reasons[q] = (
                        f"it depends on the data or on chance; at {sampler.show(sizes)} it was "
                        f"{one} and {two}. Use pram.check, with trials if it is random"
                    )
    return reasons
