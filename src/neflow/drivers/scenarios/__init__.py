"""Elasticities, and what Ne would be if the vital rates were changed."""
