"""`python -m reports` is the `pram` command."""

import sys

from reports.cli import main

if __name__ == "__main__":
    sys.exit(main())
