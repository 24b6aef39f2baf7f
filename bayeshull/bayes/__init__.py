"""The PyMC models, and the samplers that fit them."""
