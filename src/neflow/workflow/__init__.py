"""Decide what the Snakemake workflow builds, and run its jobs."""
