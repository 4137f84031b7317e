"""Density-dependent selection on a trait or a genotype."""
