"""When, and how much, to order of goods that keep for three days. Usage: perishables.py [PICTURE]

Demand is normal. An order serves the days up to the next one, and what is left then is thrown away.
The expected shortage of such a stretch is its deviation times the normal loss function.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import intervalbb as ibb

MEANS = np.array([80, 45, 130, 60, 25, 150, 90])
SHELF_LIFE, VARIATION, SERVICE = 3, 0.25, 0.95
ORDER, UNIT, HOLDING, WASTE = 150, 2, 0.4, 1

days = range(len(MEANS))
stretches = [(a, b) for a in days for b in days if 0 <= b - a < SHELF_LIFE]
bounds, costs, rules = {}, [], []
for a, b in stretches:
    # z is the safety stock in deviations, and y tells whether the stretch is used.
    z, y, demand = f"z{a}_{b}", f"y{a}_{b}", MEANS[a : b + 1]
    bounds |= {z: (-1, 4), y: (0, 1)}
    mean, deviation = demand.sum(), VARIATION * np.linalg.norm(demand)
    shortage = f"{deviation}*(exp(-{z}**2/2)/sqrt(2*pi) - {z}*ndtr(-{z}))"
    rules.append(f"{shortage} <= {(1 - SERVICE) * MEANS[b]}")
    held = f"{demand @ np.arange(len(demand))} + {(b - a) * deviation}*{z}"
    bought, wasted = f"{mean} + {deviation}*{z}", f"{deviation}*{z} + {shortage}"
    costs.append(f"{y}*({ORDER} + {UNIT}*({bought}) + {HOLDING}*({held}) + {WASTE}*({wasted}))")
rules += [" + ".join(f"y{a}_{b}" for a, b in stretches if a <= day <= b) + " == 1" for day in days]

used = [name for name in bounds if name.startswith("y")]
result = ibb.minimize(" + ".join(costs), bounds, rules, integers=used)
print(*str(result).splitlines()[:2], sep="\n")
orders = {}
for a, b in (each for each in stretches if result.x["y{}_{}".format(*each)]):
    demand = MEANS[a : b + 1]
    orders[a] = demand.sum() + result.x[f"z{a}_{b}"] * VARIATION * np.linalg.norm(demand)
    print(f"order {orders[a]:.1f} on day {a}, to last through day {b}")

if len(sys.argv) > 1:
    figure, axes = plt.subplots(figsize=(6, 3.5), layout="constrained")
    axes.bar(list(orders), list(orders.values()), color="C1", label="order")
    axes.errorbar(days, MEANS, VARIATION * MEANS, fmt="o-", label="demand")
    axes.set(xlabel="day", ylabel="units", title="The cheapest plan that meets the service level")
    axes.legend()
    figure.savefig(sys.argv[1], dpi=80)
