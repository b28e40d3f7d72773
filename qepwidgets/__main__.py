"""`python -m qepwidgets` is the `qepwidgets` command."""

import sys

from qepwidgets.cli import main

if __name__ == "__main__":
    sys.exit(main())
