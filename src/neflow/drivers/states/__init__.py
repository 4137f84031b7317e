"""The sex-age-state model of Lee et al. (2020)."""
