"""Tunable values, each declared once. Scenario keys, node parameters and their reference derive from it."""
