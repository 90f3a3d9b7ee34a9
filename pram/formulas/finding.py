"""`pram.formula`: the cost of a program as exact expressions in its sizes."""

import math
import numbers
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from pram.cost import OMEGA
from pram.formulas.deadline import clock
from pram.formulas.program import Program, label_of
from pram.formulas.recurrences import SPARE
from pram.formulas.result import QUANTITIES, Formula
from pram.formulas.sampling import Sample, Sampler, Sizes
from pram.formulas.search import Found, search
from pram.host.tree import map_leaves
from pram.models import ConflictError
from pram.run.measuring import chosen_model, require_omega

_SECONDS = {1: 3.5, 2: 20.0, 3: 40.0}
_BETWEEN = (3, 5, 6, 7, 10, 11, 13, 20, 30, 47, 100, 1000)


def formula(
    fn: Callable[..., Any],
    inputs: Callable[..., Any],
    *,
    omega: Any = None,
    base: int | None = None,
    seconds: float | None = None,
    seed: Any = 0,
    capture: bool = False,
    model: str | None = None,
) -> Formula:
    """The cost of `fn(*inputs(n))` as formulas in n, or in up to three sizes that `inputs` names.

    The sizes are powers of `base`: of 2, 4, 8, 16, 64 or 3 unless it is given. `omega` stays a
    symbol unless it is a number. The runs take about `seconds` at most: 3.5, 20 or 40 for one, two
    or three sizes. `seed`, `capture` and `model` go to `pram.measure`.

    >>> import pram
    >>> formula(lambda A: A @ A, lambda n: pram.placeholder((n, n)), omega=3).work
    2*n**3 - n**2
    """
    symbolic = omega is None or omega == "omega" or getattr(omega, "is_Symbol", False)
    options = {"omega": OMEGA if symbolic else omega, "seed": seed, "capture": capture}
    options["model"] = model = chosen_model(model)
    program = Program(fn, inputs, options)
    names = _names(program)
    _require(program.options["omega"], base, seconds)
    sampler = Sampler(program, names, seconds or _SECONDS[len(names)])
    results = search(sampler, QUANTITIES, base and int(base), symbolic)
    samples = {sizes: sample for sizes, sample in sampler.samples.items() if sample}
    _require_runs(sampler, samples)
    notes = []
    if steered := [sizes for sizes, s in samples.items() if s.data and s.read]:
        hint = ". The program reads its data, so the cost may depend on it"
        results = {q: r + hint if isinstance(r, str) else r for q, r in results.items()}
        results |= _dependence(sampler, {sizes: samples[sizes] for sizes in steered})
        notes.append("The program reads its data, so inputs that were not tried may cost more.")
    found = {q: result for q, result in results.items() if isinstance(result, Found)}
    reasons = {q: result for q, result in results.items() if isinstance(result, str)}
    if any(result.rounded for result in found.values()):
        notes.append(
            "The work is that before the charge of each matrix product is rounded up. At omega = "
            "2 or 3 it may hold only as a limit; give omega to get those."
        )
    elif "work" in reasons and not symbolic and omega not in (2, 3):
        reasons["work"] += "; if the program multiplies matrices, omit omega or give 2 or 3"
    held = sorted(set(samples).intersection(*(f.sizes for f in found.values())))
    if reasons and not any(result.closed.pieces[-1][0] for result in found.values()):
        held = []  # all that was found is that there are no queries
    notes += _failures(sampler, held) if held else []
    notes += _between(sampler, found, held) if held else []
    forms = {q: result.closed for q, result in found.items()}
    return Formula(
        **{q: forms[q].expression() if q in forms else None for q in QUANTITIES},
        reasons=reasons,
        confirmed=[dict(zip(names, sizes, strict=True)) for sizes in held],
        base=next((form.base for form in forms.values()), base or 2),
        omega=None if symbolic else omega,
        label=label_of(["exact", *(sample.label for sample in samples.values())]),
        unseen=list(dict.fromkeys(u for sample in samples.values() for u in sample.unseen)),
        notes=notes if held else [],
        forms=forms,
        model=model,
        assumptions=list(dict.fromkeys(u for s in samples.values() for u in s.assumptions)),
    )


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


def _require(omega: Any, base: Any, seconds: Any) -> None:
    if not isinstance(omega, numbers.Real):
        raise ValueError(f"omega is a number, or is left out to stay a symbol; not {omega!r}")
    require_omega(float(omega))
    if base is not None and not (isinstance(base, numbers.Integral) and int(base) >= 2):
        raise ValueError(f"base must be a whole number from 2 up, not {base!r}")
    if seconds is not None and not (isinstance(seconds, numbers.Real) and float(seconds) > 0):
        raise ValueError(f"seconds must be a positive number, not {seconds!r}")


def _require_runs(sampler: Sampler, samples: dict[Sizes, Sample]) -> None:
    for error in sampler.errors.values():
        if isinstance(error, ConflictError):
            raise error
    if sampler.errors and not any(min(sizes) > 4 for sizes in samples):
        sizes = min(sampler.errors, key=lambda sizes: abs(max(sizes) - 16))
        sampler.errors[sizes].add_note(f"while looking for a formula at {sampler.show(sizes)}")
        raise sampler.errors[sizes]
    if samples and not any(s.cost.work or s.cost.queries or s.unseen for s in samples.values()):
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
        if not sampler.samples.get(sizes)
        and all(n in axis or n > max(axis) for n, axis in zip(sizes, axes, strict=True))
    ]
    if failed:
        error = sampler.errors[min(failed)]
        yield f"At {sampler.show(min(failed))} the program raised {type(error).__name__}."


def _between(sampler: Sampler, found: dict[str, Found], held: list[Sizes]) -> Iterator[str]:
    """Which formulas also give the counts at small sizes that are no powers."""
    least, most = max(min(held, key=sum)), max(map(min, held))
    inner = [n for n in _BETWEEN if least < n < most]
    points = list(zip(*(inner[at:] + inner[:at] for at in range(len(held[0]))), strict=True))
    sampler.end = min(sampler.end, clock() + sampler.seconds / 10)
    samples = {sizes: sample for sizes in points if (sample := sampler.at(sizes))}
    omega = sampler.program.options["omega"]
    holding = [
        quantity
        for quantity, result in found.items()
        if result.closed.pieces[-1][0]
        and all(
            abs(result.closed.ln(sizes, omega) - math.log(getattr(s.cost, quantity) or 1)) < 1e-12
            for sizes, s in samples.items()
        )
    ]
    if holding and len(samples) > SPARE:
        yield f"Also true of {len(samples)} sizes between the powers: {', '.join(holding)}."


def _dependence(sampler: Sampler, samples: dict[Sizes, Sample]) -> dict[str, str]:
    """The quantities that change when the same sizes are run on other values or another seed."""
    rng = np.random.default_rng(0)

    def real(change: Callable[[Any], Any]) -> Callable[[Any], Any]:
        return lambda a: change(a).astype(a.dtype) if a.dtype.kind in "fc" else a.copy()

    changes: list[Callable[[Any], Any]] = [
        np.copy,
        lambda a: rng.permutation(a.ravel()).reshape(a.shape),
        lambda a: np.flip(a).copy(),
        real(lambda a: a * rng.uniform(0, 1000, a.shape)),
        real(lambda a: a * 1e9 + 1),
        real(lambda a: a / 1000),
        real(lambda a: -a),
    ]
    quick = [sizes for sizes, s in samples.items() if s.seconds < sampler.seconds / 200]
    quick = sorted(quick or [min(samples)], key=sum)
    reasons: dict[str, str] = {}
    for sizes in dict.fromkeys([quick[len(quick) // 2], quick[-1]]):
        for seed, change in enumerate(changes, 1):

            def changed(args: Any, change: Any = change) -> Any:
                return map_leaves(lambda a: change(a) if type(a) is np.ndarray else a, args)

            other = sampler.sample(sizes, sampler.seconds / 50, changed, seed=seed)
            for q in QUANTITIES if other else ():
                one, two = getattr(samples[sizes].cost, q), getattr(other.cost, q)  # type: ignore[union-attr]
                if one != two:
                    reasons[q] = (
                        f"it depends on the data or on chance; at {sampler.show(sizes)} it was "
                        f"{one} and {two}. Use pram.check, with trials if it is random"
                    )
    return reasons
