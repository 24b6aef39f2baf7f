"""Assessing many ships."""
