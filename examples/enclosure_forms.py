"""Compares the forms of `enclose` as a box shrinks."""

import sys

import intervalbb as ibb

CAMEL = "4*x**2 - 2.1*x**4 + x**6/3 + x*y - 4*y**2 + 4*y**4"
# At the centre, the function rises in x and is almost level in y.
BOX = {"x": (0, 1), "y": (0.17, 1.17)}

for form in ("natural", "monotone", "mean_value", "taylor", "best"):
    print(f"{form:<14}{ibb.enclose(CAMEL, BOX, form)}")
print(f"proved range  {ibb.enclose(CAMEL, BOX, tol=1e-9)}")

axes = ibb.plot_forms(CAMEL, BOX)
axes.set_title("The six-hump camel around (0.5, 0.67)")
axes.figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "forms.png", dpi=80)
