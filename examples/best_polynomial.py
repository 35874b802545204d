"""The cubic that is nearest to exp on [-1, 1], with a certified error."""

import intervalbb as ibb

result = ibb.minimax(
    "abs(exp(t) - (a + b*t + c*t**2 + d*t**3))",
    dict.fromkeys("abcd", (-3, 3)),
    {"t": (-1, 1)},
    abs_tol=1e-8,
)
print(result)
print(f"This cubic errs by at most {result.upper}, and none by less than {result.lower}.")
