"""Folds a chain of atoms so that all distances under 4 angstroms are as measured.

The chain has fixed bond lengths and angles, and random torsions. Give a file name to get a picture.
"""

import sys
from itertools import combinations

import numpy as np

import intervalbb as ibb

ATOMS, BOND, ANGLE, REACH = 12, 1.526, 1.91, 4.0


def chain(random):
    atoms, frame = [np.zeros(3)], np.eye(3)
    for torsion in np.radians(
        random.choice((60, 180, 300), ATOMS - 1) + random.integers(-5, 6, ATOMS - 1)
    ):
        c, s, cos, sin = np.cos(torsion), np.sin(torsion), np.cos(ANGLE), np.sin(ANGLE)
        frame = frame @ [[-cos, -sin, 0], [sin * c, -cos * c, -s], [sin * s, -cos * s, c]]
        atoms.append(atoms[-1] + BOND * frame[:, 0])
    return np.array(atoms)


atoms, errors = chain(np.random.default_rng(0)), []
for i, j in combinations(range(ATOMS), 2):
    if (square := float(((atoms[i] - atoms[j]) ** 2).sum())) < REACH**2:
        errors.append(f"({' + '.join(f'({a}{i} - {a}{j})**2' for a in 'xyz')} - {square})**2")
bounds = {f"{axis}{k}": (-BOND * k, BOND * k) for k in range(ATOMS) for axis in "xyz"}
result = ibb.find_feasible(ibb.Problem(" + ".join(errors), bounds), time_limit=30)
print(f"{result.status}: the squared errors add up to at most {result.upper:.1e}")

if len(sys.argv) > 1:
    from matplotlib import pyplot

    found = np.reshape(list(result.x.values()), (ATOMS, 3))
    pyplot.figure(layout="constrained").add_subplot(projection="3d").plot(*found.T, "o-")
    pyplot.savefig(sys.argv[1])
