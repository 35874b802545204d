"""Functions multiplied out, and shortened by multiples of the equalities."""

from collections.abc import Sequence

from contractors.expressions.graph import Graph
from contractors.expressions.relations import Relation
from contractors.inclusion.algebra import Algebra, Polynomial, combination, monomial_product

_MOST_PAIRS, _MOST_ROUNDS = 400, 8


def expanded_forms(
    graph: Graph, relations: Sequence[Relation], objective: int
) -> tuple[list[Relation], list[int]]:
    """The relations, with more that they imply, and nodes that equal the objective where they hold.

    Every node is defined wherever the relations hold and the objective is defined.
    """
    algebra = Algebra(graph, multiplies_out=True)
    zeros = [algebra.of(node) for node, sense in relations if sense == "=="]

    def forms(node: int, is_reduced: bool = True) -> list[int]:
        polynomial = algebra.of(node)
        shorter = _shortened(algebra, polynomial, zeros) if is_reduced else polynomial
        return list(dict.fromkeys((node, algebra.node(polynomial), algebra.node(shorter))))

    implied = [Relation(f, sense) for node, sense in relations for f in forms(node, sense != "==")]
    return implied, forms(objective)


def _shortened(algebra: Algebra, polynomial: Polynomial, zeros: Sequence[Polynomial]) -> Polynomial:
    """Subtracts a monomial times a zero polynomial, for as long as that leaves fewer terms."""
    for _ in range(_MOST_ROUNDS):
        options = [polynomial]
        for zero in (each for each in zeros if len(each) * len(polynomial) <= _MOST_PAIRS):
            # Only by these may the monomial divide: they cannot vanish where both are defined.
            divisors = {atom for each in (*zero, *polynomial) for atom, power in each if power < 0}
            for ours, weight in polynomial.items():
                for theirs, unit in zero.items():
                    factor = monomial_product(ours, theirs, -1)
                    if all(power > 0 or atom in divisors for atom, power in factor):
                        multiple = algebra.product({factor: weight / unit}, zero)
                        options.append(combination([(1, polynomial), (-1, multiple)]))
        if (best := min(options, key=len)) is polynomial:
            break
        polynomial = best
    return polynomial
