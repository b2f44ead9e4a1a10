"""Held-out figures for decoders and linkages."""
