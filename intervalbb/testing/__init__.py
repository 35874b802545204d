"""Property tests of anyone's enclosures and contractors, against proved high-precision values."""

try:
    import hypothesis  # noqa: F401
except ImportError:
    raise ImportError(
        "intervalbb.testing needs Hypothesis, which is the extra 'testing': "
        "pip install '.[testing]'"
    ) from None

from contractors.arithmetic.mode import standard_mode

# Importing computes constants, so it too needs the standard floating-point mode.
with standard_mode():
    from intervalbb.testing.containment import assert_encloses
    from intervalbb.testing.contraction import assert_keeps_solutions
    from intervalbb.testing.convergence import assert_converges
    from intervalbb.testing.counterexample import Counterexample
    from intervalbb.testing.formulas import evaluate, expressions
    from intervalbb.testing.monotonicity import assert_inclusion_monotone
    from intervalbb.testing.strategies import boxes, intervals, points_in

__all__ = [
    "Counterexample",
    "assert_converges",
    "assert_encloses",
    "assert_inclusion_monotone",
    "assert_keeps_solutions",
    "boxes",
    "evaluate",
    "expressions",
    "intervals",
    "points_in",
]
