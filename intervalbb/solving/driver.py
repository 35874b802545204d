"""Runs searches until they finish or reach a limit."""

from collections.abc import Callable, Sequence
from contextlib import closing
from typing import Protocol

from contractors.arithmetic.boxes import Boxes
from contractors.interruption import interruptible
from intervalbb.display.progress import Progress, Reporter
from intervalbb.model.options import Options
from intervalbb.parallel.cluster import Cluster
from intervalbb.parallel.threads import Threads, thread_count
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
        return self.search.open_boxes(with_stalled=True) if self.search.is_started else self._root


def drive(
    job: Job,
    limits: Limits,
    options: Options,
    is_negated: bool = False,
    save: Callable[[], None] = lambda: None,
) -> None:
    """`is_negated` says that the user's objective is minus the job's."""
    crew = (
        Threads(thread_count(options.threads), limits)
        if options.client is None
        else Cluster(options, limits)
    )
    with (
        closing(Reporter(options, limits)) as reporter,
        closing(crew),
        interruptible(limits.is_out_of_time),
    ):
        while not job.is_finished and not limits.reached():
            if not crew.assist(job.searches):
                job.advance()
            if reporter.is_due():
                _look_around(job, limits, reporter, is_negated)
                with interruptible(None):
                    save()


def _look_around(job: Job, limits: Limits, reporter: Reporter, is_negated: bool) -> None:
    lower, upper, searches = job.lower, job.upper, job.searches
    limits.log.note_bounds(limits.seconds, lower, upper)
    ends = (0.0 - upper, 0.0 - lower) if is_negated else (lower, upper)
    nodes, waiting = limits.nodes, sum(len(search.queue) for search in searches)
    reporter.report(Progress(*ends, nodes, waiting, limits.seconds))
    for search in searches if limits.is_short_of_memory() else ():
        with search.lock:
            search.queue.go_deep()
