"""Limits that keep a short file from asking for unbounded time or memory."""

from contractors.errors import InputError

MAX_NESTING = 50_000
MAX_LOOP_NESTING = 50
MAX_ENTRIES = 250_000
MAX_EXPANSION = 2_000_000


class Budget:
    """Counts the work that loops, vectors and calls add to a single pass over the text."""

    def __init__(self) -> None:
        self._spent = 0

    def spend(self, steps: int) -> None:
        self._spent += steps
        self.check_total(self._spent)

    @staticmethod
    def check_total(steps: int) -> None:
        if steps > MAX_EXPANSION:
            raise InputError(
                "loops, sums, vectors and function calls make the model too large: "
                f"the limit is {MAX_EXPANSION:,} steps of expansion"
            )


def check_size(rows: int, columns: int) -> None:
    if rows * columns > MAX_ENTRIES:
        raise InputError(f"a vector or matrix is too large: the limit is {MAX_ENTRIES:,} entries")
