"""The best points so far, and the cutoff that they justify."""

import threading
from collections.abc import Callable, Iterable
from math import inf, nextafter

from contractors.arithmetic.boxes import LARGEST
from contractors.arithmetic.rows import Floats
from intervalbb.model.ordering import Ordering
from intervalbb.model.space import Candidate


class Incumbent:
    """The search drops all that lies above `cutoff`, so the cutoff caps the proved lower bound.

    That is sound for any cutoff. It only ever falls, and lies within the tolerance of a point.
    """

    def __init__(self, tolerance: Callable[[float], float]) -> None:
        self.tolerance = tolerance
        self.proved: Candidate | None = None
        self.relaxed: Candidate | None = None
        self.cutoff = inf
        self.start: Floats | None = None  # the user's point, feasible or not
        self.thin_lower = inf  # the least bound of the regions that only a thin margin ruled out
        self._ordering: Ordering | None = None
        self._lock = threading.Lock()

    @property
    def upper(self) -> float:
        return self.proved.value if self.proved else inf

    @property
    def best(self) -> Candidate | None:
        """The proved point, unless only the relaxed one is within the tolerance of the cutoff."""
        if self.proved and self.relaxed and self._cutoff_of(self.proved) > self.cutoff:
            return self.relaxed
        return self.proved or self.relaxed

    def _cutoff_of(self, candidate: Candidate) -> float:
        # A relaxed point leaves room for a proved one that is slightly worse.
        slack = (0.99 if candidate.witness else 0.5) * self.tolerance(candidate.value)
        cutoff = min(nextafter(candidate.value - slack, inf), candidate.value)
        return max(cutoff, -float(LARGEST))

    def set_tolerance(self, tolerance: Callable[[float], float]) -> None:
        with self._lock:
            self.tolerance = tolerance
            self._lower_cutoff()

    def keep_in_order(self, ordering: Ordering) -> None:
        """Steps are tightest near the incumbent, so it should lie in the part that is searched."""
        with self._lock:
            self._ordering = ordering
            self.proved = self.proved and self._arranged(self.proved)
            self.relaxed = self.relaxed and self._arranged(self.relaxed)

    def _arranged(self, candidate: Candidate) -> Candidate:
        """A symmetry keeps a point's value, and maps a witness to a witness."""
        if not self._ordering:
            return candidate
        point, value, box = candidate
        places = self._ordering.arrangement(point.tolist())
        return Candidate(point[places], value, box and (box[0][places], box[1][places]))

    def record(self, candidate: Candidate) -> None:
        with self._lock:
            candidate = self._arranged(candidate)
            if candidate.witness:
                if candidate.value < self.upper:
                    self.proved = candidate
            elif candidate.value < min(self.upper, self.relaxed.value if self.relaxed else inf):
                self.relaxed = candidate
            self._lower_cutoff()

    def adopt(self, candidates: Iterable[Candidate | None], cutoff: float = inf) -> None:
        """Takes over the points of another search, and the cutoff at which it dropped boxes."""
        for candidate in filter(None, candidates):
            self.record(candidate)
        with self._lock:
            self.cutoff = min(self.cutoff, cutoff)

    def _lower_cutoff(self) -> None:
        for candidate in (self.proved, self.relaxed):
            if candidate and candidate.value < inf:
                self.cutoff = min(self.cutoff, self._cutoff_of(candidate))
