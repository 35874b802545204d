"""Run as `python -m checker FILE`. The exit status is 0 only if the proof holds."""

import sys

from .intervals import Rejected
from .proof import check

if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("usage: python -m checker CERTIFICATE")
    try:
        # The terminal's encoding may lack a letter of some name.
        theorem, encoding = check(sys.argv[1]).theorem(), sys.stdout.encoding
        print(theorem.encode(encoding, "backslashreplace").decode(encoding))
    except Rejected as error:
        sys.exit(f"rejected: {error}")
