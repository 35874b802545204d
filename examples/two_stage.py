"""A design under uncertainty. Usage: two_stage.py [PICTURE]

A plant's size and its heater are chosen first. Each scenario then chooses a flow for its own
demand and price. The model is an ordinary problem: the solver finds the star by itself.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import intervalbb as ibb

SCENARIOS = 12
random = np.random.default_rng(0)
demands, prices = random.uniform(1, 3, SCENARIOS).round(2), random.uniform(2, 4, SCENARIOS).round(2)

bounds = {"size": (0.5, 6), "heater": (0.5, 6)}
costs, rules = ["0.9*size**0.7", "0.4*heater**0.8"], []
for k, (demand, price) in enumerate(zip(demands, prices, strict=True)):
    bounds[flow := f"flow{k}"] = (0.2, 6)
    made = f"{flow}*(1 - exp(-size/{flow}))"
    vibration = f"0.15*sin(4*{flow})**2"  # some flows suit the pump better than others
    costs.append(f"(0.3*{flow} + {vibration} + {price}*({demand} - {made})**2)/{SCENARIOS}")
    rules.append(f"{flow}**1.5 <= 2*heater")

print(result := ibb.minimize(" + ".join(costs), bounds, rules))

if len(sys.argv) > 1:
    figure, axes = plt.subplots(layout="constrained")
    axes.plot(demands, [result.x[f"flow{k}"] for k in range(SCENARIOS)], "o")
    axes.axhline((2 * result.x["heater"]) ** (2 / 3), linestyle="--", label="the heater's limit")
    axes.set(xlabel="demand", ylabel="flow", title="The best flow in each scenario")
    axes.legend()
    figure.savefig(sys.argv[1], dpi=80)
