"""`python -m niching_mcl` is `niching-mcl`."""

import sys

from niching_mcl.cli import main

if __name__ == "__main__":
    sys.exit(main())
