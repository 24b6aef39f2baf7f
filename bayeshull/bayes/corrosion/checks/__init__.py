"""What the corrosion model's draws say of its records, and of the ship's spaces."""
