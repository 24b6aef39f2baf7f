"""Cutting sections out of an OCX model, the open format in which design systems export a hull for class."""
