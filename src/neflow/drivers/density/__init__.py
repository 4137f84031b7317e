"""Density dependence of the vital rates, and the population at equilibrium."""
