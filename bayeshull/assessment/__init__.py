"""The main job, from the posterior to β(t). Begin at `job`."""
