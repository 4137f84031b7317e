"""What drives Ne/N, and what could change it."""
