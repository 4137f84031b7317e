"""Individual-based simulation of studies with a known truth."""
