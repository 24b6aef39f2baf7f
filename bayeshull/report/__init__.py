"""Plots and words for people."""
