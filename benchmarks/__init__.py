"""Benchmarks. `make bench` runs them all; each module also runs alone, as `python -m benchmarks.NAME`."""
