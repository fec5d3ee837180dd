"""Find a target with no prior."""
