"""Structural service life, after Ayyub, White and Purcell."""
