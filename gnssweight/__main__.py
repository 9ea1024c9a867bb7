"""`python -m gnssweight` is the `gnssweight` command."""

import sys

from gnssweight.cli import main

if __name__ == "__main__":
    sys.exit(main())
