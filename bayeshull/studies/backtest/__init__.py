"""Predicting each survey from the earlier ones."""
