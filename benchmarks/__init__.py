"""Timings of the package beside its peers. `python -m benchmarks [NAME ...]` runs them."""
