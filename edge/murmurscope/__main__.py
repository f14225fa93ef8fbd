"""`python -m murmurscope`."""

import sys

from murmurscope.cli import main

if __name__ == "__main__":
    sys.exit(main())
