"""Starting points for large indexed models, from a small version of the same model.

Variables in very many constraints are complicating. Without them, the constraints either fall into
blocks or form a chain. The small version is a sample of the blocks, or the start of the chain.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from contractors.arithmetic.rows import Flags, Floats, Indices
from contractors.system import System
from intervalbb.heuristics.ipopt import SparseSolver, has_ipopt
from intervalbb.heuristics.local import LocalSolver
from intervalbb.model.space import SearchSpace

_FIRST_ROWS, _MAX_DENSE, _CONVERGED = 12, 120, 0.02
_SWEEPS, _FIRST_PENALTY = 12, 10.0


class Decomposition:
    """Solves subsets of a model's constraints locally, with integrality relaxed."""

    def __init__(self, space: SearchSpace, should_stop: Callable[[], bool]) -> None:
        self._space, self._should_stop, system = space, should_stop, space.system
        self._uses = uses = system.sparse_jacobian(np.ones(len(system.jacobian.rows)))[:-1]
        count = uses.shape[0]
        self.is_complicating: Flags = uses.sum(axis=0) > max(20, count // 20)
        self._local = uses @ sparse.diags_array(1.0 * ~self.is_complicating)
        self._local.eliminate_zeros()
        # A constraint on very many variables is complicating too, and no small version has it.
        self._rows = np.flatnonzero(np.diff(self._local.indptr) <= max(20, space.size // 20))
        links = self._local[self._rows]
        graph = sparse.block_array([[None, links], [links.T, None]])
        self._blocks = csgraph.connected_components(graph, directed=False)[1][: len(self._rows)]
        self.has_blocks = len(np.unique(self._blocks)) >= max(_FIRST_ROWS, len(self._rows) // 50)
        weights = system.graph.terms_of(system.functions[-1])[0]
        self._terms = [(weight, term) for term, weight in weights.items()]
        lists = [
            [system.column_of[v] for v in system.graph.variables_in([term])] for term in weights
        ]
        rows = np.repeat(np.arange(len(lists)), list(map(len, lists)))
        columns = [k for each in lists for k in each]
        entries = np.ones(len(rows)), (rows, columns)
        self._term_uses = sparse.csr_array(entries, shape=(len(lists), space.size))
        self._costs: dict[int, float] = {}  # work per constraint, by the number of constraints
        self.work = 0.0

    def starting_point(self, point: Floats) -> Floats:
        """Doubles the small version until the variables that the versions share have converged."""
        point, size, watched = point.copy(), _FIRST_ROWS, np.empty(0, dtype=np.int64)
        while size < len(self._rows) / 2 and not self._should_stop():
            rows, before = self._sample(size), point[watched]
            is_free = self._uses[rows].sum(axis=0) > 0
            if is_free.sum() > (20 if has_ipopt() else 1) * _MAX_DENSE:
                break
            self._solve(point, rows, is_free, is_whole=True)
            self._spread(point, rows)
            if len(watched) and np.allclose(point[watched], before, _CONVERGED, _CONVERGED):
                break
            is_shared = self.is_complicating if self.has_blocks else is_free
            watched = np.flatnonzero(is_shared)[:_FIRST_ROWS]
            size *= 2
        return np.clip(point, self._space.inner_lo, self._space.inner_hi)

    def _sample(self, size: int) -> Indices:
        if not self.has_blocks:
            return self._rows[:size]
        labels = np.unique(self._blocks)
        wanted = max(size * len(labels) // len(self._rows), 2)
        sampled = labels[np.linspace(0, len(labels) - 1, wanted).astype(int)]
        return self._rows[np.isin(self._blocks, sampled)]

    def _spread(self, point: Floats, solved: Indices) -> None:
        """Guesses, in place, the variables that the `solved` constraints do not mention.

        A constraint's k-th variable is interpolated between the k-th variables of the solved
        constraints of the same length. Past the last of those, it copies that one.
        """
        lengths = np.diff(self._local.indptr)
        starts = self._local.indptr
        columns = self._local.sorted_indices().indices
        is_known = self._uses[solved].sum(axis=0) > 0
        for length in np.unique(lengths[solved]).tolist():
            known, others = (rows[lengths[rows] == length] for rows in (solved, self._rows))
            for k in range(length):
                sources, targets = columns[starts[known] + k], columns[starts[others] + k]
                guesses = np.interp(others, known, point[sources])
                point[targets] = np.where(is_known[targets], point[targets], guesses)

    def _solve(
        self,
        point: Floats,
        rows: Indices,
        is_free: Flags,
        is_whole: bool,
        penalties: Floats | None = None,
    ) -> None:
        """Minimizes locally over the free variables under the constraints `rows`, in place.

        With `is_whole`, the objective drops every term that has another variable. Without, it keeps
        every term that has a free variable, and the other variables stay fixed.
        """
        space, whole, graph = self._space, self._space.system, self._space.system.graph
        if is_whole:
            is_kept = self._term_uses @ (1.0 * ~is_free) == 0
        else:
            is_kept = self._term_uses @ (1.0 * is_free) > 0
        terms = [self._terms[k] for k in np.flatnonzero(is_kept)]
        if penalties is not None:
            for row in np.setdiff1d(np.flatnonzero(self._uses @ (1.0 * is_free)), rows):
                node, sense = whole.constraints[row]
                excess = node if sense == "==" else graph.apply("max", node, graph.number(0))
                terms.append((penalties[row], graph.power(excess, 2)))
        relations, objective = [whole.constraints[row] for row in rows], graph.linear(terms)
        variables = graph.variables_in([objective, *(node for node, _ in relations)])
        places = [whole.column_of[v] for v in variables]
        system = System(graph, variables, relations, objective)
        kind = SparseSolver if is_free.sum() > _MAX_DENSE and has_ipopt() else LocalSolver
        lo, hi = (np.where(is_free, end, point)[places] for end in (space.inner_lo, space.inner_hi))
        solver = kind(system, self._should_stop)
        point[places] = solver.minimize(point[places], lo, hi, 1e-7)
        self._costs[len(rows)], self.work = solver.work / max(len(rows), 1), self.work + solver.work

    def resolved(self, point: Floats) -> Floats:
        """Solves consecutive runs of constraints in turn, with the complicating variables fixed.

        Constraints that link runs are penalized, more after each sweep that leaves them violated. A
        run has the size at which the small versions took the least work per constraint.
        """
        system, point = self._space.system, point.copy()
        size = min(self._costs, key=self._costs.__getitem__, default=_FIRST_ROWS)
        ordered = self._rows[np.argsort(self._blocks, kind="stable")]
        parts = np.array_split(ordered, max(len(ordered) // size, 1))
        penalties = np.full(len(system.constraints), _FIRST_PENALTY)
        for _ in range(_SWEEPS):
            for rows in parts:
                if not self._should_stop():
                    self._solve(point, rows, self._local[rows].sum(axis=0) > 0, False, penalties)
            values = system.values(point[:, None], point[:, None]).hi[:-1, 0]
            is_violated = np.where(system.is_equality, np.abs(values), values) > 1e-4
            if not is_violated.any() or self._should_stop():
                break
            penalties[is_violated] *= 4
        return point
