"""How far is x - x**3/6 + x**5/120 from sin(x) on [0, pi/2]?"""

import intervalbb as ibb

error = "abs(sin(x) - (x - x**3/6 + x**5/120))"
domain = {"x": (0, "pi/2")}

print("One interval evaluation:", ibb.enclose(error, domain, form="natural"))

result = ibb.maximize(error, domain, abs_tol=1e-12, rel_tol=0)
print(f"The error is at most {result.upper}, and reaches {result.lower} near {result.x['x']:.6f}.")
