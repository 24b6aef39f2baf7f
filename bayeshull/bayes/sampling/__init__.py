"""Samplers and diagnostics. They know no ship."""
