import numba
from contractors.arithmetic.compiler import _OPTIONS
def inlined(f):
    return numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True, **_OPTIONS)(f)
