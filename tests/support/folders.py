"""Where the tests find their files."""

from pathlib import Path

ROOT = Path(__file__).parents[2]
SHARED = ROOT.parent / "shared"  # public models and test vectors, which may be absent
