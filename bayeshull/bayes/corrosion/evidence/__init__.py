"""A ship's surveys, reduced to what the likelihood needs."""
