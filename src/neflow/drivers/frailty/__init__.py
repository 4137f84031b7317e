"""Differences in survival between families and between years."""
