"""Section properties and ultimate strength: pure functions of the members' thicknesses."""
