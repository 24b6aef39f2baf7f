"""Calibrating a corrosion law to measured losses."""
