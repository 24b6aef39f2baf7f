"""The steel that class asks for: the budget for the dock, and the lightest renewal that meets class and β."""
