"""What a run has done: its bounds over time, and each step's time and discarded boxes."""

import threading

from contractors.arithmetic.boxes import Boxes

_MAX_HISTORY = 400


class Log:
    def __init__(self) -> None:
        self.history: list[tuple[float, float, float]] = []
        self.steps: dict[str, tuple[float, int]] = {}
        # For a picture: each step, in order, with the boxes that it changed as they were before.
        self.trace: list[tuple[str, Boxes]] | None = None
        self._lock = threading.Lock()

    def count(self, step: str, seconds: float, discarded: int = 0) -> None:
        with self._lock:
            spent, before = self.steps.get(step, (0.0, 0))
            self.steps[step] = spent + seconds, before + discarded

    def note_bounds(self, seconds: float, lower: float, upper: float) -> None:
        if not self.history or self.history[-1][1:] != (lower, upper):
            if len(self.history) == _MAX_HISTORY:
                del self.history[1::2]
            self.history.append((seconds, lower, upper))
