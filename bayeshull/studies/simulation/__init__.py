"""A simulated ship and its records."""
