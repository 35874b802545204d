"""The cheapest blend of three fuels with enough octane. Give a file name to get a picture."""

import sys

import intervalbb as ibb

FUELS = ["naphtha", "reformate", "alcohol"]
COST = "4*naphtha + 7*reformate + 6*alcohol + sqrt(alcohol)/2"
# Neither octane nor vapour pressure blends linearly.
QUALITY = [
    "70*naphtha + 98*reformate + 108*alcohol + 30*naphtha*alcohol - 9*naphtha*reformate >= 92",
    "75*naphtha + 30*reformate + 20*alcohol + 110*alcohol*(1 - alcohol)**3 <= 52",
    "alcohol <= 0.3",
]

print(ibb.minimize_on_simplex(COST, FUELS, QUALITY))
if len(sys.argv) > 1:
    ibb.plot_partition(COST, FUELS, QUALITY).figure.savefig(sys.argv[1])
