"""Long runs: threads, a Dask cluster, and checkpoints."""
