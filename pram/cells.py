"""Naming a notebook's cells as cells. Python knows each one by the name of a temporary file."""

import re
import sys

_CELL_FILE = r"(?:[A-Za-z]:\\[^:\n]*?|\S*?)ipykernel_\d+[/\\]\d+\.py|<ipython-input-(\d+)-\w+>"


def cell_name(file: str) -> str | None:
    """What the notebook calls this file, or None if it is no cell.

    >>> cell_name("<ipython-input-3-5f2a>"), cell_name("lib.py")
    ('cell 3', None)
    """
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    name_of = getattr(getattr(shell, "compile", None), "format_code_name", None)  # if not too old
    label = name_of and name_of(file)  # such as ("Cell", "In[3]")
    if label and (number := re.search(r"\d+", label[1])):
        return f"cell {number[0]}"
    if found := re.search(_CELL_FILE, file):
        return f"cell {found[1]}" if found[1] else "a cell"
    return None


def with_cell_names(text: str) -> str:
    """The same message, with cells in the place of their files."""
    return re.sub(_CELL_FILE, lambda found: cell_name(found[0]) or found[0], text)
