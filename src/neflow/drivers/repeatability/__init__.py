"""Lasting differences between animals in breeding success."""
