"""Genotype files of every format, read into one shape."""
