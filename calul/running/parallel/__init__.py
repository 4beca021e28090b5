"""Spreading work over local processes or a Dask cluster, and keeping BLAS from starting threads of its own."""
