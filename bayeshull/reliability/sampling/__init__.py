"""Failure probabilities by sampling, each with its error."""
