"""The causal filter, epochs, signal quality and the Morlet transform."""
