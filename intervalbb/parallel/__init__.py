"""Long runs: threads, a Dask cluster, and checkpoints."""

from contractors.arithmetic.mode import standard_mode

# A Dask worker gets here by unpickling its task, in any mode, and importing computes constants.
with standard_mode():
    from intervalbb.parallel import cluster  # noqa: F401
