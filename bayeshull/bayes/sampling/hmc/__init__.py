"""Hamiltonian Monte Carlo for the corrosion model, with eight runs side by side in the processor's vector lanes."""
