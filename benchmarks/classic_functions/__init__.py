"""Classic test functions of global optimization, in the many styles in which people write NumPy."""

from classic_functions import fits, plane, rough, scalable
from classic_functions.cases import CASES, Case

__all__ = ["CASES", "Case", "fits", "plane", "rough", "scalable"]
