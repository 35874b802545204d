"""Random witnesses, many of which just miss. One that is accepted must be true."""

from fractions import Fraction
from random import Random

from checker_fuzzer import Fault
from checker_oracle import ERROR, UNSURE, exact, is_number, mp, real
from checker_statements import RandomStatement

from intervalbb.checker.intervals import Rejected
from intervalbb.checker.proof import fixed_precision

# A witness has many requirements. These rates make it likely that one alone decides.
_MISS_RATE, _ROOMY_RATE = 0.05, 0.6
_RADII = (1e-15, 1e-12, 1e-12, 1e-6, 1e-6, 0.01, 1.0)
_RESIDUALS = (0, 0, 1e-25, 1e-25, 1e-13, 0.01)
_NEWTON_STEPS = 40


def fuzz_witness(seed, tally):
    """Raises `Fault` if the checker accepts a point that is infeasible, or not good enough."""
    with fixed_precision():
        statement = RandomStatement(Random(seed), _MISS_RATE, _ROOMY_RATE)
        random = statement.random
        reals = [v for v in statement.variables if v not in statement.integers]
        unknowns = random.sample(reals, min(len(reals), random.choice((0, 0, 1, 1, 2))))
        zeros = [_require_equation(statement, unknown) for unknown in unknowns]
        if random.random() < 0.2:
            left, right = statement.near_identity()
            statement.require(["==", statement.sum(0, (1, left), (-1, right))])
        requirements = _claim(statement)
        values = {v: _value(statement, v, unknowns) for v in statement.variables}
        boxes = [_box(statement, unknown) for unknown in unknowns]
        kind = "witness with unknowns" if unknowns else "witness"
        try:
            statement.take("witness", [list(pair) for pair in values.items()], boxes, zeros)
        except Rejected:
            tally.refused[kind] += 1
            return
    tally.accepted[kind] += 1
    if complaint := _complaint(statement, requirements, values, boxes, zeros):
        raise Fault("witness", complaint, statement.steps)


def _require_equation(statement, unknown):
    """One that nearly holds at the point. A second may be a multiple of it, or nearly so."""
    random, nodes = statement.random, range(len(statement.lines))
    users = [k for k in nodes if unknown in statement.below(k)]
    node = statement.defined([statement.grow([unknown])] if random.random() < 0.5 else users)
    if random.random() < 0.5:  # since many nodes are flat, or repeat another equation
        node = statement.sum(0, (1, node), (statement.fraction(), unknown))
    level = statement.level(node, random.choice((1, -1)), random.choice(_RESIDUALS))
    zero = statement.sum(-level, (1, node))
    statement.require(["==", zero])
    if random.random() < 0.3:
        offset = random.choice((0, 0, Fraction(1, 10**25)))
        multiple = statement.sum(offset, (statement.fraction(), zero))
        statement.require([random.choice(("==", "==", "<=", "<")), multiple])
    return zero


def _claim(statement):
    """Returns all that the point has to meet, in nodes that only the oracle will look at."""
    objective, side = statement.defined(), statement.random.choice((1, -1))
    reached = statement.level(objective, side)
    sense = "minimize" if side > 0 else "maximize"
    if statement.random.random() < _MISS_RATE:
        objective = statement.pick()
    statement.take("claim", sense, objective, None, False, str(reached))
    pairs = [pair for v, (lo, hi) in statement.bounds.items() for pair in ((lo, v), (v, hi))]
    gaps = [statement.sum(0, (1, a), (-1, b)) for a, b in pairs if None not in (a, b)]
    excess = statement.sum(-side * reached, (side, objective))
    return ["and", *statement.requirements, *(["<=", node] for node in (excess, *gaps))]


def _value(statement, variable, unknowns):
    """The variable's value at the point: as a number, or through a constant or an unknown."""
    value, random = statement.oracle[variable], statement.random
    if variable in unknowns:
        return variable
    is_plain = random.random() < (0.95 if variable in statement.integers else 0.7)
    if is_plain or not (others := unknowns + statement.constants):
        return statement.sum(value)
    other = random.choice(others)
    start = statement.level(other, 1, 0) if is_number(statement.oracle[other]) else 0
    weight = random.choice((1, 1, 0))
    return statement.sum(value - weight * start, (weight, other))


def _box(statement, unknown):
    radius = statement.random.choice(_RADII)
    offset = statement.random.choice((0, 0, 0, 0, 0.5, -0.9, 1.01, -3))
    return [unknown, float(statement.oracle[unknown]) + offset * radius, radius]


def _complaint(statement, requirements, values, boxes, zeros):
    """What is false of the witness, if anything. Newton's method finds its unknowns."""

    def oracle_at(place):
        given = statement.oracle.at({box[0]: x for box, x in zip(boxes, place, strict=True)})
        return statement.oracle.at({variable: given[node] for variable, node in values.items()})

    place = _zero(lambda place: [oracle_at(place)[zero] for zero in zeros], boxes)
    if place is UNSURE:
        return None
    if place is None:
        return "the box holds no zero"
    oracle = oracle_at(place)
    for variable in values:
        value = oracle[variable]
        if not is_number(value) and value is not UNSURE:
            return "a variable has no value"
        if variable in statement.integers and not (is_number(value) and value % 1 == 0):
            return "an integer is not whole"
    return "a requirement fails" if oracle.holds(requirements) is False else None


def _zero(function, boxes):
    """A zero within the boxes, or None if there seems to be none, or UNSURE."""
    # The checker rounds each box outward, and any zero in that larger box would serve.
    reaches = [(mp.mpf(c), 1.001 * r + 1e-18 * abs(c)) for _, c, r in boxes]
    sides = [(c - r, c + r) for c, r in reaches]
    place, size = [mp.mpf(c) for _, c, _ in boxes], len(boxes)
    for _ in range(_NEWTON_STEPS):
        nudged = [[x + ERROR * (i == j) for j, x in enumerate(place)] for i in range(size)]
        # As fractions, so that the oracle can tell on which side of a jump they lie.
        table = [function(list(map(exact, each))) for each in (place, *nudged)]
        if missing := {value for row in table for value in row if not is_number(value)}:
            return UNSURE if missing == {UNSURE} else None
        residuals, *others = ([real(value) for value in row] for row in table)
        if all(abs(residual) < ERROR**2 for residual in residuals):
            return place
        slopes = [[(other[i] - residuals[i]) / ERROR for other in others] for i in range(size)]
        try:
            step = mp.lu_solve(mp.matrix(slopes), mp.matrix(residuals))
        except (ZeroDivisionError, TypeError):  # mpmath raises either for a singular matrix
            return None
        place = [min(max(place[i] - step[i], lo), hi) for i, (lo, hi) in enumerate(sides)]
    return None
