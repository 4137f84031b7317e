"""Ne by approximate Bayesian computation, in the manner of ONeSAMP (Tallmon et al. 2008)."""
