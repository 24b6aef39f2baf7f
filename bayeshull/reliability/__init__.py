"""From capacity and loads to the probability of failure and the reliability index."""
