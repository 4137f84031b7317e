"""Bring the estimates to a common footing and test their disagreement."""
