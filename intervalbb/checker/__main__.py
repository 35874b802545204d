"""Run as `python -m checker FILE`. The exit status is 0 only if the proof holds."""

import sys

from .intervals import Rejected
from .proof import check

if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("usage: python -m checker CERTIFICATE")
    try:
        print(check(sys.argv[1]).theorem())
    except Rejected as error:
        sys.exit(f"rejected: {error}")
