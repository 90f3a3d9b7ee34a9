# The manual as a site: pip install -e ".[docs]", then `mkdocs serve` or `mkdocs build`.
site_name: pram-sim
site_description: The exact work and depth of Python and NumPy code
site_dir: build/site
strict: true
use_directory_urls: false # so that the built pages also open straight from the disk
hooks: [docs/site_hooks.py]
exclude_docs: |
  *.py
  __pycache__/
not_in_nav: /examples/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # nothing is loaded from another site
  features: [navigation.sections, navigation.footer, content.code.copy]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
extra_css: [site.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: null
            extensions: [docs/site_hooks.py:FenceExamples]
            heading_level: 3
            inherited_members: [data]
            merge_init_into_class: true
            members_order: source
            filters: ["!^_", "^__call__$"]
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false

nav:
  - Home: index.md
  - Tutorials:
      - tutorials/numpy.md
      - tutorials/plain-python.md
      - tutorials/paper.md
  - How-to guides:
      - how-to/reports.md
      - how-to/checking-claims.md
      - how-to/formulas.md
      - how-to/versus.md
      - how-to/costs-in-tests.md
      - how-to/parallel-code.md
      - how-to/libraries.md
      - how-to/oracles.md
      - how-to/shape-only.md
      - how-to/data.md
      - how-to/oracles-and-workers.md
      - how-to/comparing.md
      - how-to/upgrading.md
  - Explanation:
      - explanation/cost-model.md
      - explanation/levels.md
      - explanation/models.md
      - explanation/verdicts.md
      - explanation/algorithm.md
      - explanation/rivals.md
      - explanation/findings.md
      - explanation/corrections.md
      - explanation/performance.md
      - architecture.md
  - Reference:
      - glossary.md
      - reference/python.md
      - reference/commands.md
      - reference/costs.md
      - reference/verdicts.md
      - reference/reports.md
      - reference/data.md
      - reference/examples.md
