"""NumPy code to nodes: the function is called with symbolic arrays, which record what it does."""

from contractors.expressions.tracing.comparison import Checked
from contractors.expressions.tracing.paths import trace

__all__ = ["Checked", "trace"]
