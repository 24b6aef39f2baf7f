"""Hull girder loads: pure formulas."""
