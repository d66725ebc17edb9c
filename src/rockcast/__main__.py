"""`python -m rockcast`."""

import sys

from rockcast.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
