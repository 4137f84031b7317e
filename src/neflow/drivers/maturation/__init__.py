"""Fast and slow maturing types in a two-stage model."""
