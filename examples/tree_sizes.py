"""How many simplices each rule makes when it bisects a regular simplex down to a precision."""

import intervalbb as ibb

RULES = ("1", "alpha", "C", "W", "W2", "M")

print(f"{'n':>2} {'precision':>9}", *(f"{rule:>10}" for rule in RULES))
for dimension, precision in ((3, 1 / 64), (4, 1 / 16), (5, 1 / 8)):
    sizes = (ibb.simplex_tree_size(dimension, precision, rule) for rule in RULES)
    print(f"{dimension:2} {precision:9}", *(f"{size:10,}" for size in sizes))
for dimension, precision in ((3, 1 / 64), (4, 1 / 2)):
    least = ibb.simplex_tree_size(dimension, precision, "smallest")
    print(f"The smallest tree for n = {dimension} at {precision} has {least:,} simplices.")
