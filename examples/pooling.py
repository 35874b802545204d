"""A pooling network, in which blending makes the flows bilinear. Usage: pooling.py [PICTURE]

Four crudes pass through two tanks, and leave as three fuels with limits on their sulphur.
"""

import sys

import matplotlib.pyplot as plt

import intervalbb as ibb

CRUDES = {"sour": (7, 3.2), "medium": (11, 1.9), "sweet": (16, 0.7), "light": (13, 1.3)}  # cost, %
TANKS = {"north": ("sour", "medium", "sweet"), "south": ("sour", "sweet", "light")}
FUELS = {
    "marine": (10, 2.6, 120),
    "heating": (14, 1.6, 90),
    "diesel": (17, 1.0, 70),
}  # price, %, most

inflows = [(crude, tank) for tank, crudes in TANKS.items() for crude in crudes]
outflows = [(tank, fuel) for tank in TANKS for fuel in FUELS]
bounds = {f"{a}_{b}": (0, 150) for a, b in inflows + outflows} | dict.fromkeys(TANKS, (0.7, 3.2))
rules = []
for tank, crudes in TANKS.items():  # a tank's own variable is its share of sulphur
    leaving = " + ".join(f"{tank}_{fuel}" for fuel in FUELS)
    rules.append(" + ".join(f"{crude}_{tank}" for crude in crudes) + f" == {leaving}")
    sulphur = " + ".join(f"{CRUDES[crude][1]}*{crude}_{tank}" for crude in crudes)
    rules.append(f"{sulphur} == " + " + ".join(f"{tank}*{tank}_{fuel}" for fuel in FUELS))
for fuel, (_, limit, most) in FUELS.items():
    rules.append(" + ".join(f"{tank}_{fuel}" for tank in TANKS) + f" <= {most}")
    rules.append(" + ".join(f"({tank} - {limit})*{tank}_{fuel}" for tank in TANKS) + " <= 0")
terms = [f"{FUELS[fuel][0]}*{tank}_{fuel}" for tank, fuel in outflows]
terms += [f"-{CRUDES[crude][0]}*{crude}_{tank}" for crude, tank in inflows]

print(result := ibb.maximize(" + ".join(terms), bounds, rules))

if len(sys.argv) > 1:
    figure, axes = plt.subplots(figsize=(6, 3.5), layout="constrained")
    layers = enumerate((CRUDES, TANKS, FUELS))
    places = {
        name: (x, (k + 0.5) / len(names)) for x, names in layers for k, name in enumerate(names)
    }
    for a, b in inflows + outflows:
        flow = result.x[f"{a}_{b}"]
        style = {"color": "C0", "lw": flow / 12} if flow > 1e-6 else {"color": "0.8", "ls": ":"}
        axes.plot(*zip(places[a], places[b], strict=True), **style)
    for name, place in places.items():
        label = f"{name}\n{result.x[name]:.2f}%" if name in TANKS else name
        axes.text(*place, label, ha="center", va="center", bbox={"facecolor": "white"})
    axes.set(title=f"The flows with the greatest profit, {result.value:.1f}", xlim=(-0.2, 2.2))
    axes.axis("off")
    figure.savefig(sys.argv[1], dpi=80)
