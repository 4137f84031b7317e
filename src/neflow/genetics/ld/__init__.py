"""Ne from linkage disequilibrium, as NeEstimator 2.1 computes it (Do et al. 2014)."""
