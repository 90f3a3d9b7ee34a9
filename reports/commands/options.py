"""The arguments that say which problem to solve, for every command that takes one."""

import functools
import inspect
import math
import warnings
from collections.abc import Callable
from typing import Annotated, Any

import attrs
import numpy as np
import typer
from typer import Option

import oracles
from oracles.limits import check_dim
from reports.solving.setup import Setup, UserProblem, imported

DEFAULT_DIM, DEFAULT_KAPPA = 64, 64

_LAYOUT = ("format", "encoding", "delimiter", "decimal", "header")
_READING = ("target", "ignore", "positive", "missing", *_LAYOUT)
_OWN_FLAGS = {
    "a FILE": ("loss", "tau", "standardize", "intercept", *_READING),
    "--oracle": ("lipschitz", "objective"),
}


def _flag(metavar: str, help: str) -> Any:
    return Option(metavar=metavar, help=help, show_default=False)


@attrs.frozen(kw_only=True)
class ProblemOptions:
    """One field for each argument; None where it was not given."""

    file: Annotated[
        str | None,
        typer.Argument(metavar="[FILE]", help="CSV, TSV, LIBSVM, .npy or .npz; - reads stdin."),
    ] = None
    problem: Annotated[
        str | None, _flag("NAME", f"Built in: {', '.join(oracles.BUILTIN)}. Default: ravine.")
    ] = None
    dim: Annotated[int | None, _flag("D", f"The dimension. Default: {DEFAULT_DIM}.")] = None
    radius: Annotated[
        float | None, _flag("R", "Minimise over this ball. Default: 1, or the problem's own.")
    ] = None
    eps: Annotated[float | None, _flag("E", "The expected error to reach.")] = None
    kappa: Annotated[
        float | None, _flag("K", f"L R / eps, in place of --eps. Default: {DEFAULT_KAPPA}.")
    ] = None
    noise: Annotated[
        float | None, _flag("SIGMA", "Add Gaussian noise of norm SIGMA L to each subgradient.")
    ] = None
    loss: Annotated[
        str | None, _flag("|".join(oracles.LOSSES), "The loss over FILE. Default: hinge.")
    ] = None
    tau: Annotated[float | None, _flag("T", "The quantile. Default: 0.5.")] = None
    standardize: Annotated[
        bool | None,
        Option("--standardize", help="Scale columns to mean 0, variance 1; implies --intercept."),
    ] = None
    intercept: Annotated[bool | None, Option(help="Append a column of ones.")] = None
    target: Annotated[
        str | None, _flag("COLUMN", "A name, or a position from 1. Default: the last.")
    ] = None
    ignore: Annotated[
        list[str] | None, _flag("COLUMN", "Leave it out; several as a,b or by repeating.")
    ] = None
    positive: Annotated[str | None, _flag("LABEL", "The class that becomes +1.")] = None
    format: Annotated[str | None, _flag("csv|libsvm", "Default: detected.")] = None
    encoding: Annotated[str | None, _flag("NAME", "Such as cp1251. Default: detected.")] = None
    delimiter: Annotated[str | None, _flag("CHAR", "Or tab, or space. Default: detected.")] = None
    decimal: Annotated[str | None, _flag(".|,", "The decimal mark. Default: detected.")] = None
    header: Annotated[
        bool | None, Option(help="Whether the first row holds names. Default: detected.")
    ] = None
    missing: Annotated[
        list[str] | None,
        _flag("MARK", "What marks a missing value; several as a,b. Default: NA, ? and the like."),
    ] = None
    oracle: Annotated[
        str | None, _flag("MODULE:FUNCTION", "Your own subgradient oracle; needs --dim.")
    ] = None
    lipschitz: Annotated[float | None, _flag("L", "Its bound L. Default: estimated.")] = None
    objective: Annotated[
        str | None, _flag("MODULE:FUNCTION", "Its objective, used only to report the value.")
    ] = None

    def setup(self) -> Setup:
        """Build the problem and work out eps. Raises ValueError for arguments that do not fit."""
        self._check()
        if self.file is not None:
            return self._from_file(self.file)
        return self._from_oracle(self.oracle) if self.oracle is not None else self._built_in()

    def _check(self) -> None:
        sources = {"a FILE": self.file, "--problem": self.problem, "--oracle": self.oracle}
        given = [name for name, value in sources.items() if value is not None]
        if len(given) > 1:
            raise ValueError(f"give either {given[0]} or {given[1]}, not both")
        for source, flags in _OWN_FLAGS.items():
            for flag in flags:
                if source not in given and getattr(self, flag) not in (None, []):
                    raise ValueError(f"--{flag} needs {source}")
        for flag in ("radius", "eps", "kappa", "lipschitz"):
            if (value := getattr(self, flag)) is not None and not 0 < value < math.inf:
                raise ValueError(f"--{flag} must be a positive, finite number, not {value}")
        if self.eps is not None and self.kappa is not None:
            raise ValueError("give either --eps or --kappa, not both: kappa is L R / eps")
        if self.tau is not None and self.loss != "quantile":
            raise ValueError("--tau needs --loss quantile")
        if self.loss not in (None, *oracles.LOSSES):
            raise ValueError(
                f"--loss must be one of {', '.join(oracles.LOSSES)}, not {self.loss!r}"
            )
        if self.dim is not None:
            check_dim(self.dim)
            if self.file is not None:
                raise ValueError("a FILE has its own dimension; leave out --dim")

    def _posed(self, problem: oracles.Problem) -> tuple[oracles.Problem, float]:
        """The problem with the radius and noise that were asked for, and its eps."""
        problem = oracles.noisy(problem.within(self.radius or problem.radius), self.noise or 0)
        return problem, self._eps(problem.lipschitz * problem.radius)

    def _eps(self, scale: float) -> float:
        return self.eps or scale / (self.kappa or DEFAULT_KAPPA)

    def _built_in(self) -> Setup:
        make = functools.partial(oracles.builtin, self.problem or "ravine", self.dim or DEFAULT_DIM)
        problem, eps = self._posed(make())
        # The ravine's floor is set by eps, so that it stays hard however large L and R become.
        problem, eps = self._posed(make(kappa=1 / eps))
        notes = []
        if self.dim not in (None, problem.dim):
            notes.append(
                f"{self.problem} has a fixed dimension of {problem.dim}; --dim is ignored."
            )
        return Setup(problem, eps, tuple(notes))

    def _from_file(self, file: str) -> Setup:
        loss = self.loss or "hinge"
        choices = {name: getattr(self, name) for name in _READING} | {"ignore": self.ignore or ()}
        choices["missing"] = self.missing or None
        with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
            data = oracles.load(file, classify=loss == "hinge", **choices)
        model = oracles.linear_model(
            data,
            loss,
            tau=0.5 if self.tau is None else self.tau,
            standardize=bool(self.standardize),
            intercept=self.intercept,
        )
        try:
            problem, eps = self._posed(model.problem())
        except oracles.DataError as error:
            raise oracles.DataError(f"{data.name}: {error}") from None
        notes = [f"Read {len(data.targets):,} rows of {len(data.columns):,} features.", *data.notes]
        if self.standardize:
            scaled = "The features" + " and the target" * (loss != "hinge")
            notes.append(f"{scaled} are standardized; R, eps and the objective are in those units.")
        if model.design.intercept:
            notes.append("The last weight is an intercept.")
        doubts = tuple(f"warning: {warning.message}" for warning in caught)
        problem = attrs.evolve(problem, name=f"{problem.name} on {data.name}")
        return Setup(problem, eps, tuple(notes), data, model, bool(self.standardize), doubts)

    def _from_oracle(self, name: str) -> Setup:
        if self.dim is None:
            raise ValueError("--oracle needs --dim, the length of a point")
        if self.noise:
            raise ValueError("--noise is for built-in problems and files; add yours in the oracle")
        if self.lipschitz is None and self.eps is None:
            raise ValueError("--oracle needs --eps, or --lipschitz to work eps out from kappa")
        objective = None if self.objective is None else imported(self.objective)
        radius = self.radius or 1.0
        problem = UserProblem(name, self.dim, self.lipschitz, radius, objective, imported(name))
        setup = Setup(problem, self._eps((self.lipschitz or math.nan) * radius))
        setup.value(np.zeros(self.dim))  # a faulty objective should fail before the run, not after
        return setup


def takes_problem(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the problem's arguments, which reach it together as its first parameter.

    A parameter of the command's own, such as a list of dimensions, replaces the field of that name.
    """
    own = list(inspect.signature(command).parameters.values())[1:]
    shared = dict(inspect.signature(ProblemOptions).parameters)
    for parameter in own:
        shared.pop(parameter.name, None)

    def gathered(**arguments: Any) -> None:
        command(ProblemOptions(**{name: arguments.pop(name) for name in shared}), **arguments)

    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (*shared.values(), *own)]
    functools.update_wrapper(gathered, command)
    gathered.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    gathered.__annotations__ = {p.name: p.annotation for p in parameters}
    return gathered
