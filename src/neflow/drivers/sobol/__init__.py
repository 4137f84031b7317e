"""Sobol' indices: which inputs account for the variance of Ne/N."""
