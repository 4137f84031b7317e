"""Types shared by every stage."""
