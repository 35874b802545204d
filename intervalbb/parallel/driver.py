"""Runs searches, on threads or a cluster, until they finish or reach a limit."""

from collections.abc import Callable, Sequence
from contextlib import closing
from typing import Protocol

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
        """Does a little more of the work, on the calling thread."""


def drive(
    job: Job,
    limits: Limits,
    options: Options,
    is_negated: bool = False,
    save: Callable[[], None] = lambda: None,
) -> None:
    """`is_negated` says that the user's objective is minus the job's. `save` is called often."""
    count = thread_count(options.threads)
    crew = Threads(count, limits) if options.client is None else Cluster(options, limits)
    with (
        closing(Reporter(options, limits.stop)) as reporter,
        closing(crew),
        interruptible(limits.is_out_of_time),
    ):
        while not job.is_finished and not limits.reached():
            if not crew.assist(job.searches):
                job.advance()
            if reporter.is_due(limits.seconds):
                _report(job, limits, reporter, is_negated)
                with interruptible(None):
                    save()


def _report(job: Job, limits: Limits, reporter: Reporter, is_negated: bool) -> None:
    lower, upper, searches = job.lower, job.upper, job.searches
    limits.log.note_bounds(limits.seconds, lower, upper)
    ends = (0.0 - upper, 0.0 - lower) if is_negated else (lower, upper)
    nodes, waiting = limits.nodes, sum(len(search.queue) for search in searches)
    reporter.report(Progress(*ends, nodes, waiting, limits.seconds))
    for search in searches if limits.is_short_of_memory() else ():
        with search.lock:
            search.queue.go_deep()
