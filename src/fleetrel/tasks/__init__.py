"""Prefect tasks: running a stage with retries, fitting on a Dask cluster, and announcing a run."""
