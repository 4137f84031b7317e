"""Write and read result tables."""
