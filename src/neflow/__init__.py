"""Demographic and genetic effective population size from field records."""
