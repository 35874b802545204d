"""Computing with sets: contractors, their algebra, and pavings."""

from contractors.arithmetic.mode import standard_mode

# Importing computes constants, so it too needs the standard floating-point mode.
with standard_mode():
    from contractors.arrays import dispatch  # noqa: F401 (it connects intervals to NumPy)
    from contractors.arrays.array import IntervalArray
    from contractors.errors import InputError
    from contractors.expressions.interval import Interval
    from contractors.plots import plot_paving
    from contractors.sets.algebra import at_least, fixpoint, relation
    from contractors.sets.base import Set
    from contractors.sets.custom import custom
    from contractors.sets.paving import Paving, pave
    from contractors.sets.quantifiers import exists, for_all

__all__ = [
    "InputError",
    "Interval",
    "IntervalArray",
    "Paving",
    "Set",
    "at_least",
    "custom",
    "exists",
    "fixpoint",
    "for_all",
    "pave",
    "plot_paving",
    "relation",
]
