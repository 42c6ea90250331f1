"""`python -m tellurix` is the `tellurix` command."""

import sys

from tellurix.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
