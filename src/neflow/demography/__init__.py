"""The two-sex projection matrix and the demographic effective size."""
