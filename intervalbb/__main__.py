"""`python -m intervalbb`."""

import sys

from intervalbb.cli import main

sys.exit(main())
