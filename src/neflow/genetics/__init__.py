"""Marker quality and single-sample genetic effective size."""
