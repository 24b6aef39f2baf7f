"""Learning a sister ship's prior from a fleet."""
