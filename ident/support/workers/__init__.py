"""Running a study's items on this machine or on a Dask cluster, with the same results."""
