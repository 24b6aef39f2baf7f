"""The Idealized Structural Unit Method: one frame space of the hull as plate units and beam-column units."""
