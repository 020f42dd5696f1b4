"""`python -m lassomagic`."""

import sys

from lassomagic.cli import main

if __name__ == "__main__":
    sys.exit(main())
