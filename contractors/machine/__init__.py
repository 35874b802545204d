"""From kernels to machine code, and its cache. Only compiling a kernel loads Numba."""
