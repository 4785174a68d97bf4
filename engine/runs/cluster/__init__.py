"""The pool on a Dask cluster. Only `parcels` and `worker` can be imported without Dask."""
