"""Quality control of genotypes."""
