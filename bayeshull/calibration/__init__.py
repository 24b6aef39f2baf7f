"""Fitting one model to measured data, with no ship."""
