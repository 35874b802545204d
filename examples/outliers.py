"""Fits y = a*exp(-b*t) to ten readings, of which any two may be wrong.

The paving holds every pair (a, b) that explains eight of them to within 0.15.
Give a file name to get a picture.
"""

import sys

import contractors
import intervalbb as ibb

READINGS = [5.04, 4.03, 3.4, 0.9, 2.2, 1.91, 1.45, 3.1, 1.05, 0.78]
BOUNDS = {"a": (0, 10), "b": (0, 2)}

errors = [f"abs(a*exp(-b*{t}/2) - {y})" for t, y in enumerate(READINGS)]
explained = contractors.at_least(8, [f"{error} <= 0.15" for error in errors])
paving = contractors.pave(explained, BOUNDS, precision=0.002)
print(paving)

# The best fit makes the eighth smallest error as small as it can be.
print(ibb.minimize(ibb.order_value(8, errors), BOUNDS))

if len(sys.argv) > 1:
    contractors.plot_paving(paving).figure.savefig(sys.argv[1])
