"""All roots of each system in a folder, in 10 s and on one thread. Usage: systems.py FOLDER"""

import sys

from common import mean_time, models_in

import intervalbb as ibb

times = []
for path in models_in(sys.argv[1:]):
    ibb.roots(problem := ibb.read(path), node_limit=200, threads=1)
    found = ibb.roots(problem, time_limit=10, threads=1)
    times.append(found.seconds)
    print(
        f"{path.stem:28} {found.seconds:6.2f} s, {len(found.unique)} proved, "
        f"{len(found.undecided)} undecided: {found.message}"
    )
print(f"mean {mean_time(times):.2f} s")
