"""The options of a report and of its files, which `pram run` and `pram measure` share."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

from typer import Option

from reports.console import say
from reports.files import require_place

Processors = Annotated[
    list[int] | None,
    Option(min=1, metavar="P", help="Predict the time on P processors; may be repeated."),
]
OracleDepth = Annotated[int, Option(min=0, help="The depth of one query.")]
OracleWork = Annotated[int, Option(min=0, help="The work of one query.")]
Html = Annotated[Path | None, Option(metavar="FILE", help="Write the report as one page.")]
Csv = Annotated[Path | None, Option(metavar="FILE", help="Write the scopes as a table.")]
Svg = Annotated[Path | None, Option(metavar="FILE", help="Write a drawing of the DAG.")]
Dot = Annotated[
    Path | None, Option(metavar="FILE", help="Write the DAG folded by scope, for Graphviz.")
]
Graphml = Annotated[Path | None, Option(metavar="FILE", help="Write the whole DAG.")]
Perfetto = Annotated[
    Path | None, Option(metavar="FILE", help="Write a timeline that Perfetto opens.")
]


def files_to_write(source: Path | None, **asked: Path | None) -> dict[str, Path]:
    """The file for each format that was asked for. None of them may replace the user's source."""
    files = {format: path for format, path in asked.items() if path is not None}
    for path in files.values():
        require_place(path)
        if source is not None and path.exists() and path.samefile(source):
            raise ValueError(f"{path} is the script itself; give another name to write to")
    return files


def save_all(
    save: Callable[[Path, str], None], name: str, files: dict[str, Path], suffix: str = ""
) -> list[str]:
    """Write what can be written, and return what went wrong."""
    problems = []
    for format, path in files.items():
        target = path.with_stem(path.stem + suffix)
        try:
            save(target, format)
            say(f"wrote {target}")
        except (ValueError, OSError) as error:
            problems.append(f"{target} was not written for {name}: {error}")
    return problems
