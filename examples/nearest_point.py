"""The point of a wavy closed curve that is nearest to (2, 1), from SymPy expressions."""

import sympy as sp

import intervalbb as ibb

x, y = sp.symbols("x y")
curve = sp.Eq(x**2 + y**2 + sp.sin(5 * x) * sp.cos(4 * y), 2)

print(ibb.minimize((x - 2) ** 2 + (y - 1) ** 2, {x: (None, None), y: (None, None)}, [curve]))
