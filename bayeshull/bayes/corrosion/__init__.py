"""The corrosion model: ship, group, space, member, reading.

`data` turns a ship's records into arrays, `model` is the PyMC model of them, `fit` samples it, and `predict` carries
the draws to any age.
"""
