"""Calibrating hull girder loads to records or to a route."""
