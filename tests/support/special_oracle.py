"""The special functions by mpmath, which shares nothing with Arb. NaN means undefined.

Each takes an mpmath context first, and computes at that context's precision.
"""

from functools import partial
from math import factorial

from scipy import special


def _is_pole(mp, x):
    return x <= 0 and mp.isint(x)


def _cot_derivative(mp, n, x):
    """Derivative n of cot(pi*x), which is a polynomial in that."""
    weights = [0, 1]
    for _ in range(n):
        slopes = [k * weight for k, weight in enumerate(weights)][1:]
        weights = [-a - b for a, b in zip([*slopes, 0, 0], [0, 0, *slopes], strict=True)]
    return mp.pi**n * mp.polyval(weights[::-1], mp.cospi(x) / mp.sinpi(x))


def _polygamma(mp, x, n):
    if _is_pole(mp, x):
        return mp.nan
    if x < 0:  # mpmath would take one step for each unit
        return (-1) ** n * _polygamma(mp, 1 - x, n) - mp.pi * _cot_derivative(mp, n, x)
    if n and x > 2**mp.prec:
        return (-1) ** (n + 1) * factorial(n - 1) / x**n
    # mpmath's error is absolute, and the value is about x**-n.
    with mp.extraprec(n * max(mp.mag(x), 0)):
        return mp.psi(n, x)


def _erfcinv(mp, y):
    """Newton's method, from SciPy's value."""
    if not 0 < y < 2:
        return mp.nan
    if y >= 1:
        return -_erfcinv(mp, 2 - y) if y > 1 else mp.zero
    x = mp.mpf(special.erfcinv(max(float(y), 1e-300)))
    for _ in range(50):
        value = mp.erfc(x)
        x += (step := mp.log(value / y) * value * mp.exp(x * x) * mp.sqrt(mp.pi) / 2)
        if step * step < mp.eps:
            break
    return x


def _erfinv(mp, y):
    if abs(y) > 0.5:
        return mp.sign(y) * _erfcinv(mp, 1 - abs(y))
    x = mp.mpf(special.erfinv(float(y)))
    for _ in range((mp.prec // 40).bit_length() + 1):
        x -= (mp.erf(x) - y) * mp.exp(x * x) * mp.sqrt(mp.pi) / 2
    return x


def _lambertw(mp, x, branch):
    return mp.nan if x < -1 / mp.e or (branch and x >= 0) else mp.re(mp.lambertw(x, branch))


def _log_ndtr(mp, x, n):
    """Derivative n."""
    if x < -1000:  # by the asymptotic series: Phi(x) = phi(x) / -x * (1 + rest)
        rest = mp.fsum(mp.fac2(2 * k - 1) / (-x * x) ** k for k in range(1, 50))
        slope = -x / (1 + rest)
        value = -x * x / 2 - mp.log(slope * mp.sqrt(2 * mp.pi))
        return (value, slope, slope * slope * rest)[n]
    x = min(x, mp.mpf(1000))  # no double lies between the values there and beyond
    slope = mp.npdf(x) / mp.ncdf(x)
    return (mp.log1p(-mp.ncdf(-x)) if x > 0 else mp.log(mp.ncdf(x)), slope, -slope * (x + slope))[n]


def _logaddexp(mp, x, y):
    """It stays above both arguments, though any precision would round it to the larger."""
    larger = max(x, y)
    return larger + max(mp.log1p(mp.exp(-abs(x - y))), 4 * mp.eps * abs(larger))


def _bessel(mp, x, n, family):
    with mp.extraprec(max(mp.mag(x), 0) if x else 0):
        value = getattr(mp, family)(n, abs(x))
    return -value if x < 0 and n % 2 else +value


_FUNCTIONS = {
    "gamma": lambda mp, x: mp.nan if _is_pole(mp, x) else mp.gamma(x),
    "loggamma": lambda mp, x: mp.loggamma(x) if x > 0 else mp.nan,
    "lgamma": lambda mp, x: mp.nan if _is_pole(mp, x) else mp.re(mp.loggamma(x)),
    "digamma": partial(_polygamma, n=0),
    "erfinv": _erfinv,
    "erfcinv": _erfcinv,
    "lambertw": partial(_lambertw, branch=0),
    "lambertw_lower": partial(_lambertw, branch=-1),
    "expit": lambda mp, x: min(1 / (1 + mp.exp(-x)), 1 - mp.eps),
    "logaddexp": _logaddexp,
    "log_ndtr": partial(_log_ndtr, n=0),
    "log_ndtr_slope": partial(_log_ndtr, n=1),
    "log_ndtr_bend": partial(_log_ndtr, n=2),
}
_FAMILIES = {
    "polygamma": _polygamma,
    "besselj": partial(_bessel, family="besselj"),
    "besseli": partial(_bessel, family="besseli"),
}


def is_special(name):
    return name in _FUNCTIONS or name.rpartition("_")[0] in _FAMILIES


def function_of(mp, name):
    """The function of an operator's name, whether it is special or one of mpmath's own."""
    family, _, order = name.rpartition("_")
    if family in _FAMILIES:
        return partial(_FAMILIES[family], mp, n=int(order))
    return partial(_FUNCTIONS[name], mp) if name in _FUNCTIONS else getattr(mp, name)
