"""Two designs that have to work although they cannot be built exactly."""

import intervalbb as ibb

# Each coordinate may be off by a tenth, which moves the best choice away from the plain minimum.
cost = " + ".join(f"({x} - 2)**6 + 0.2*log(1 + {x}**2)" for x in "xy")
errors = dict.fromkeys("xy", ("-0.1", "0.1"))
print(ibb.robust_minimize(cost, dict.fromkeys("xy", (-10, 10)), errors))

# A voltage divider should give 3.3 V from 5 V under a load of 20 to 200 kilohms, with resistors
# that are good to 2%. It may draw at most 1 mA.
top, bottom = "(r1*(1 + e1))", "(1/(1/(r2*(1 + e2)) + 1/load))"
print(
    ibb.minimax(
        f"abs(5/(1 + {top}/{bottom}) - 3.3)",
        {"r1": (0.5, 20), "r2": (0.5, 20)},
        {"e1": (-0.02, 0.02), "e2": (-0.02, 0.02), "load": (20, 200)},
        x_constraints=["r1 + r2 >= 5"],
    )
)
