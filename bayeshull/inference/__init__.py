"""The PyMC models, sampling and diagnostics. PyMC, nutpie and ArviZ are imported only in this package."""
