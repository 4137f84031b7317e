"""Bias and coverage against simulated truth. Run one study with `python -m validation.NAME`."""
