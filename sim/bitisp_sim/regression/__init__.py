"""Many runs: as jobs, in local processes or on a Dask cluster."""
