"""Three claims, each with a certificate. Give a folder to keep them for `intervalbb check`."""

import sys
import tempfile
from pathlib import Path

import intervalbb as ibb

with tempfile.TemporaryDirectory() as scratch:
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else scratch)

    # Nesbitt's inequality, short of its equality at 3/2. It is homogeneous, so a + b + c = 1.
    nesbitt = "a/(1 - a) + b/(1 - b) + c/(1 - c) >= 1.499999"
    shares = dict.fromkeys("abc", (0, 1))
    print(ibb.prove(nesbitt, shares, "a + b + c == 1", certificate=folder / "nesbitt.cert"))

    error = "sin(x) - (x - x**3/6 + x**5/120 - x**7/5040)"
    quadrant = {"x": ("-pi/4", "pi/4")}
    print(ibb.prove(f"-3.2e-7 <= {error} <= 3.2e-7", quadrant, certificate=folder / "sine.cert"))
    print(ibb.prove(f"-3.1e-7 <= {error} <= 3.1e-7", quadrant))

    # No three points of the unit square are all 1.04 apart.
    pairs = ("ab", "ac", "bc")
    apart = [f"(x{i} - x{j})**2 + (y{i} - y{j})**2 >= 1.04**2" for i, j in pairs]
    square = {axis + point: (0, 1) for point in "abc" for axis in "xy"}
    print(ibb.solve(ibb.Problem(None, square, apart), certificate=folder / "points.cert"))
