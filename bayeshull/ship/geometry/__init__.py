"""How a section divides into closed cells, and those into tanks and holds."""
