"""Load and check a study's config, and turn it into each stage's settings."""
