"""Inbreeding, kinship and effective size from the pedigree."""
