"""`pram measure`: a report, a verdict or a formula for a function as it stands."""

import os
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any

import attrs
import typer
from typer import Argument, Option

import pram
from pram.cost import OMEGA, Cost
from pram.display import markup
from pram.models import MODELS
from reports.commands import reporting
from reports.console import say, show
from reports.files import replacing
from reports.side_by_side.programs import arguments_at
from reports.side_by_side.versus import Versus, versus
from reports.trace.expressions import Arguments, Expression, parse_sizes
from reports.trace.report import PROCESSORS, Report, report
from reports.trace.script import as_main, output_to_stderr
from reports.trace.target import (
    Target,
    failures_shown,
    from_command_line,
    own_functions,
    require_fit,
)

Bound = Annotated[str | None, Option(metavar="BOUND", help='Judge a bound, such as "n * log(n)".')]


def measure(
    function: Annotated[
        str, Argument(metavar="FILE.py:FUNCTION", help="Or package.module:function.")
    ],
    arguments: Annotated[
        list[str] | None,
        Argument(help="Python expressions in np, rng, placeholder and the sizes; or NAME=one."),
    ] = None,
    size: Annotated[
        list[str] | None,
        Option(metavar="n=N,...", help="The values of a size; repeat it for more sizes."),
    ] = None,
    work: Bound = None,
    depth: Annotated[
        str | None, Option("--depth", "--span", metavar="BOUND", help="The same for the depth.")
    ] = None,
    queries: Bound = None,
    query_depth: Bound = None,
    where: Annotated[
        str | None, Option(metavar="CONDITION", help="Make the claims for these sizes only.")
    ] = None,
    trials: Annotated[
        int | None, Option(min=1, metavar="N", help="Judge the mean of N runs at each size.")
    ] = None,
    formula: Annotated[
        bool, Option("--formula", help="Give the cost as formulas in the sizes without a value.")
    ] = False,
    capture: Annotated[
        bool, Option(help="Count NumPy in your own modules, not only on the arguments.")
    ] = True,
    python: Annotated[
        bool | None,
        Option(help="Count Python's own operations too."),
    ] = None,
    model: Annotated[str | None, Option(help=f"One of {', '.join(MODELS)}.")] = None,
    omega: Annotated[
        float | None,
        Option(help=f"The exponent of matrix products. Default: {OMEGA}; a symbol in formulas."),
    ] = None,
    seed: Annotated[int, Option(min=0, help="Seeds rng and the run.")] = 0,
    as_json: Annotated[
        bool, Option("--json", help="Print JSON; the function's output goes to stderr.")
    ] = False,
    processors: reporting.Processors = None,
    oracle_depth: reporting.OracleDepth = 0,
    oracle_work: reporting.OracleWork = 0,
    html: reporting.Html = None,
    csv: reporting.Csv = None,
    svg: reporting.Svg = None,
    dot: reporting.Dot = None,
    graphml: reporting.Graphml = None,
    perfetto: reporting.Perfetto = None,
) -> None:
    """Measure a function in a file: a report, a verdict or a formula.

    \b
      pram measure lib.py:f "np.ones((n, 8))" --size n=64 --html page.html
      pram measure lib.py:f "placeholder(n)" --size n=8,16,32,64 --depth "log n"
      pram measure lib.py:f "placeholder(n)" --formula

    Several values of a size, without a bound, give a table of costs. The exit status is 1 if a
    verdict is not consistent, and 2 for bad input or an exception in the function.
    """
    machine: dict[str, Any] = {"capture": capture, "python": python, "model": model, "seed": seed}
    machine |= {} if omega is None else {"omega": omega}
    claims = {"work": work, "depth": depth, "queries": queries, "query_depth": query_depth}
    bounds: dict[str, Any] = {total: bound for total, bound in claims.items() if bound is not None}

    target, sizes = Target.parse(function), parse_sizes(size or [])
    expressions = [Expression.parse(typed) for typed in arguments or []]
    files = reporting.files_to_write(
        target.file, html=html, csv=csv, svg=svg, dot=dot, graphml=graphml, perfetto=perfetto
    )
    if where is not None and not bounds:
        raise ValueError("--where limits a claim; give a bound too, such as --work n")
    wanted = _wanted(sizes, bool(bounds), formula, trials)
    _require_formats(wanted, files)

    script = str(target.file.resolve()) if target.file else os.path.abspath(target.place)
    result: Report | Versus | pram.Verdict | pram.Formula
    with (
        output_to_stderr() if as_json else nullcontext(),
        as_main(script, []),
        failures_shown(target),
    ):
        fn, inputs = _program(target, expressions, sizes, formula)
        if wanted == "formula":
            result = from_command_line(pram.formula)(fn, inputs, **machine)
        elif wanted == "verdict":
            result = from_command_line(pram.check)(
                fn, inputs, sizes, where=where, trials=trials, **bounds, **machine
            )
        elif wanted == "table":
            result = versus({target.name: fn}, inputs, sizes, processors=processors, **machine)
            result.leading_terms()  # further runs, which need the user's modules in place
        else:
            point = {name: values[0] for name, values in sizes.items()}
            result = report(
                from_command_line(pram.measure)(fn, *arguments_at(inputs, point, seed), **machine),
                name=", ".join([target.name, *(f"{name} = {n}" for name, n in point.items())]),
                processors=processors or PROCESSORS,
                oracle_depth=oracle_depth,
                oracle_work=oracle_work,
            )
    raise typer.Exit(_deliver(result, target.name, files, as_json))


def _wanted(sizes: dict[str, list[int]], bounds: bool, formula: bool, trials: int | None) -> str:
    several = [name for name, values in sizes.items() if len(values) > 1]
    if formula and bounds:
        raise ValueError("give either --formula or bounds to judge, not both")
    if formula and several:
        raise ValueError(
            f"--formula chooses its own values of {several[0]}; leave out that --size, or give "
            "one value to hold it fixed"
        )
    if trials and not bounds:
        raise ValueError('--trials needs a bound to judge, such as --work "n * log(n)"')
    if bounds and not several:
        raise ValueError("a bound is judged at several sizes; give, say, --size n=16,64,256,1024")
    return "formula" if formula else "verdict" if bounds else "table" if several else "report"


def _require_formats(wanted: str, files: dict[str, Path]) -> None:
    possible = {"report": list(files), "table": ["html", "csv", "svg"]}.get(wanted, ["html"])
    for format in files:
        if format not in possible:
            raise ValueError(
                f"--{format} describes one run, with one value of each size; a {wanted} can be "
                f"written with {', '.join(f'--{name}' for name in possible)}"
            )


def _program(
    target: Target, expressions: list[Expression], sizes: dict[str, list[int]], formula: bool
) -> tuple[Callable[..., object], Callable[..., tuple[object, ...]]]:
    """The function, and its inputs as a function of the sizes."""
    module = target.load()
    fn = target.function_in(module)
    fixed = {name: values[0] for name, values in sizes.items()} if formula else {}
    arguments = Arguments(expressions, {**own_functions(module), **fixed})
    keywords = arguments.keywords
    require_fit(fn, target.name, len(expressions) - len(keywords), keywords)
    for name, text in arguments.open_names().items():
        if name not in sizes and not formula and name in vars(module):
            raise ValueError(
                f"the argument {text!r} uses {name}, but can use only the functions of "
                f"{target.place}, not its variables. Add a function that returns it, or if {name} "
                f"is a size, give it as --size {name}=64"
            )
        if name not in sizes and not formula:
            raise ValueError(f"the argument {text!r} uses {name}; give it as --size {name}=64")
    for name in sizes:
        if not arguments.uses(name):
            say(f"no argument uses the size {name}")
    free = list(arguments.open_names() if formula else sizes)
    if formula and not 1 <= len(free) <= 3:
        raise ValueError(
            '--formula needs one to three sizes without a value, as n is in "placeholder(n)"; '
            f"the arguments have {', '.join(free) or 'none'}"
        )
    return arguments.taker(fn), arguments.inputs(free)


def _deliver(
    result: "Report | Versus | pram.Verdict | pram.Formula",
    name: str,
    files: dict[str, Path],
    as_json: bool,
) -> int:
    """Print the result, write its files, and return the exit status."""
    if isinstance(result, Report | Versus):
        show(result.data() if as_json else result)
        problems = reporting.save_all(result.save, name, files)
    else:
        if as_json:
            show(result.to_dict() if isinstance(result, pram.Verdict) else _formula_data(result))
        else:
            print(result)
        problems = reporting.save_all(lambda path, _: _save_page(result, name, path), name, files)
    for problem in problems:
        say(problem)
    return 2 if problems else int(isinstance(result, pram.Verdict) and not result)


def _save_page(result: "pram.Verdict | pram.Formula", name: str, path: Path) -> None:
    if isinstance(result, pram.Verdict):
        body = result._repr_html_()
    else:
        body = markup.fragment(markup.tag("h1", name), markup.tag("pre", str(result)))
    with replacing(path) as partial:
        partial.write_text(markup.page(name, body), encoding="utf-8")


def _formula_data(found: "pram.Formula") -> dict[str, object]:
    """Each formula as text that SymPy reads, or None."""

    def text(expression: object) -> str | None:
        return None if expression is None else str(expression)

    totals = attrs.fields_dict(Cost)
    facts = ("reasons", "confirmed", "base", "omega", "label", "model", "notes")
    return {
        "format_version": 1,
        **{total: text(getattr(found, total)) for total in totals},
        "leading": {total: text(found.leading(total)) for total in totals},
        "latex": {total: found.latex(total) for total in totals},
        **{name: getattr(found, name) for name in facts},
        "unseen": [place._asdict() for place in found.unseen],
        "assumptions": [place._asdict() for place in found.assumptions],
    }
