"""Timings of neflow's heavy steps. Run one with `python -m benchmarks.NAME`."""
