"""Mixed models fitted by the Laplace approximation."""
