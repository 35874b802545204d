"""Runs searches until they finish or reach a limit."""

from collections.abc import Sequence
from typing import Protocol

from contractors.arithmetic.boxes import Boxes
from intervalbb.options import Options
from intervalbb.search.limits import Limits
from intervalbb.search.loop import Search


class Job(Protocol):
    """One or more searches that bound one number."""

    @property
    def searches(self) -> Sequence[Search]:
        """Those that have started."""

    @property
    def lower(self) -> float: ...

    @property
    def upper(self) -> float: ...

    @property
    def is_finished(self) -> bool: ...

    def advance(self) -> None:
        """A small step, on the calling thread."""


class Lone:
    """The job of a single search."""

    def __init__(self, search: Search, root: Boxes) -> None:
        self.search, self._root = search, root

    @property
    def searches(self) -> Sequence[Search]:
        return [self.search] if self.search.is_started else []

    @property
    def lower(self) -> float:
        return self.search.lower

    @property
    def upper(self) -> float:
        return self.search.incumbent.upper

    @property
    def is_finished(self) -> bool:
        return self.search.is_finished

    def advance(self) -> None:
        if self.search.is_started:
            self.search.step()
        else:
            self.search.start(self._root.copy())

    def open_boxes(self) -> Boxes:
        return self.search.open_boxes() if self.search.is_started else self._root


def drive(job: Job, limits: Limits, options: Options) -> None:
    while not job.is_finished and not limits.reached():
        job.advance()
