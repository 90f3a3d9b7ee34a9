"""`python -m benchmarks [NAME ...]`: measure, and set each figure beside its targets."""

import importlib
import os
import pkgutil
import sys

from rich.console import Console
from rich.table import Table


def main(names: list[str]) -> int:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before NumPy loads: one core for each side
    found = pkgutil.iter_modules([os.path.dirname(__file__)])
    known = [module.name for module in found if not module.name.startswith("_")]
    if unknown := set(names) - set(known):
        print(f"no benchmark {min(unknown)!r}; choose from {', '.join(known)}", file=sys.stderr)
        return 2
    missed = False
    for name in names or known:
        module = importlib.import_module(f"benchmarks.{name}")
        sign = -1 if getattr(module, "MORE_IS_BETTER", False) else 1
        table = Table("what", "measured", "must reach", "aim", "", title=name, title_justify="left")
        for what, measured, must, aim in module.rows():
            fails, short = (t is not None and sign * measured > sign * t for t in (must, aim))
            figures = ["" if x is None else f"{x:.4g}" for x in (measured, must, aim)]
            table.add_row(what, *figures, "MISSED" if fails else "short of the aim" * short)
            missed |= fails
        Console(markup=False).print(table)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
