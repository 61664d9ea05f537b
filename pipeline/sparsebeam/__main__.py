"""The entry point for `python -m sparsebeam`."""

import sys

from sparsebeam.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
