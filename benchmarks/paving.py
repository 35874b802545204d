"""Set inversion beside Codac, at equal precision."""

import timeit

import codac
import common  # noqa: F401

import contractors

x = codac.VectorVar(2)
CASES = {
    "x**2 + y**2": (codac.sqr(x[0]) + codac.sqr(x[1]), (1, 4)),
    "x**2*sin(x**2 + y**2) - y**2": (
        codac.sqr(x[0]) * codac.sin(codac.sqr(x[0]) + codac.sqr(x[1])) - codac.sqr(x[1]),
        (0, 100),
    ),
}
PRECISION, BOUNDS = 0.001, {"x": (-4, 4), "y": (-4, 4)}

for text, (expression, (lo, hi)) in CASES.items():
    region = contractors.relation(f"{lo} <= {text} <= {hi}")
    separator = codac.SepInverse(codac.AnalyticFunction([x], expression), codac.Interval(lo, hi))
    runs = (
        lambda region=region: contractors.pave(region, BOUNDS, PRECISION),
        lambda separator=separator: codac.pave(
            codac.IntervalVector([[-4, 4]] * 2), separator, PRECISION
        ),
    )
    ours, theirs = (min(timeit.repeat(run, number=1, repeat=2)) for run in runs)
    print(f"{text:30} {ours:.3f} s, Codac {theirs:.3f} s: {theirs / ours:.1f} times; {runs[0]()}")
