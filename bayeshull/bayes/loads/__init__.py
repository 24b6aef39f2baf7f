"""The load model: still-water and wave moments, learnt from voyages and hull monitoring."""
