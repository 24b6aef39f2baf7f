"""Calibrating the probability of detection to inspection trials."""
