"""Shows where a run stands, and asks the user's callback whether to go on."""

import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass

from contractors.arithmetic.mode import foreign_code
from contractors.arithmetic.printing import format_down, format_up
from intervalbb.model.options import Options

# Seconds between calls of the callback, redraws of a live line, and plain lines.
_CALLS, _REDRAWS, _LINES = 0.05, 0.25, 5.0


@dataclass(frozen=True)
class Progress:
    """`lower <= true optimum <= upper` holds at every moment."""

    lower: float
    upper: float
    nodes: int
    open_boxes: int
    seconds: float

    @property
    def gap(self) -> float:
        return self.upper - self.lower if self.lower < self.upper else 0.0

    def __str__(self) -> str:
        rate = self.nodes / max(self.seconds, 1e-9)
        ends = f"[{format_down(self.lower, 8)}, {format_up(self.upper, 8)}]"
        counts = f"{rate:.0f} nodes/s, {self.open_boxes} open"
        return f"{self.seconds:.1f} s: {ends}, gap {self.gap:.1e}, {counts}"


class Reporter:
    def __init__(self, options: Options, stop: Callable[[str], None]) -> None:
        self._callback, self._stop, self._stream = options.callback, stop, sys.stderr
        self._is_shown = options.progress and self._stream is not None
        self._is_live = self._is_shown and (self._stream.isatty() or "ipykernel" in sys.modules)
        self._next_call, self._next_line = 0.0, _REDRAWS if self._is_live else _LINES
        self._width = 0

    def is_due(self, seconds: float) -> bool:
        return seconds >= self._next_call

    def report(self, progress: Progress) -> None:
        self._next_call = progress.seconds + _CALLS
        if self._is_shown and progress.seconds >= self._next_line:
            self._next_line = progress.seconds + (_REDRAWS if self._is_live else _LINES)
            line, self._width = str(progress).ljust(self._width), len(str(progress)) * self._is_live
            print(line, end="\r" if self._is_live else "\n", file=self._stream, flush=True)
        try:
            with foreign_code():
                if self._callback and self._callback(progress):
                    self._stop("the callback stopped the run")
        except Exception as error:  # the bounds so far are worth more than the traceback
            self._stop(reason := f"the callback raised {type(error).__name__}: {error}")
            warnings.warn(reason, RuntimeWarning, stacklevel=2)

    def close(self) -> None:
        if self._width:
            print(" " * self._width, end="\r", file=self._stream, flush=True)
