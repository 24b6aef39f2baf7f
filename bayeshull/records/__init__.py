"""Reading files into validated objects and tidy tables."""
