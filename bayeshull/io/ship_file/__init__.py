"""Reading ship.toml, and the small tables that it names."""
