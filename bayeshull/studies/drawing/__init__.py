"""A ship as she is drawn: the picture of her sections, and their import from a design model."""
