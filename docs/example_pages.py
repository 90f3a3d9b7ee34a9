"""A hook for MkDocs. The manual links to programs in examples/, so the site gets a page of each."""

import re
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).parents[1]
LINK_TO_EXAMPLE = re.compile(r"\]\(\.\./((?:\.\./)*examples/[\w/]+)\.py\)")


def on_files(files, config):
    for path in sorted(ROOT.glob("examples/**/*.py")):
        name = path.relative_to(ROOT)
        page = f"# {name.as_posix()}\n\n```python\n{path.read_text(encoding='utf-8')}```\n"
        files.append(File.generated(config, name.with_suffix(".md").as_posix(), content=page))
    return files


def on_page_markdown(markdown, **_):
    """In the site, examples/ lies among the pages: one folder nearer than in the repository."""
    return LINK_TO_EXAMPLE.sub(r"](\1.md)", markdown)
