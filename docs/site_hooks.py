"""What MkDocs needs to build the manual as a site, beside the settings in mkdocs.yml."""

import re
from pathlib import Path

import griffe
from mkdocs.structure.files import File

ROOT = Path(__file__).parents[1]
LINK_TO_EXAMPLE = re.compile(r"\]\(\.\./((?:\.\./)*examples/[\w/]+)\.py\)")
NAME_IN_TABLE = re.compile(r"^\| `([\w.]+)` \|", re.MULTILINE)
DOCTEST = re.compile(r"^>>>.*(?:\n.+)*", re.MULTILINE)


def on_files(files, config):
    """The manual links to the programs in examples/, so each of them gets a page."""
    for path in sorted(ROOT.glob("examples/**/*.py")):
        name = path.relative_to(ROOT)
        page = f"# {name.as_posix()}\n\n```python\n{path.read_text(encoding='utf-8')}```\n"
        files.append(File.generated(config, name.with_suffix(".md").as_posix(), content=page))
    return files


def on_page_markdown(markdown, page, **_):
    if page.file.src_uri == "reference/python.md":  # each name in a table links to its docstring
        markdown = NAME_IN_TABLE.sub(r"| [`\1`][\1] |", markdown)
    # In the site, examples/ lies among the pages: one folder nearer than in the repository.
    return LINK_TO_EXAMPLE.sub(r"](\1.md)", markdown)


class FenceExamples(griffe.Extension):
    """Markdown would take the `>>>` of a docstring's example for a quotation."""

    def on_instance(self, *, obj, **_):
        if obj.docstring:
            obj.docstring.value = DOCTEST.sub(r"```pycon\n\g<0>\n```", obj.docstring.value)
