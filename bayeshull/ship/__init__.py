"""What the user states, as frozen and validated objects."""
