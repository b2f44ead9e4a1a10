"""Calibrating the decoder of imagined movement, and its switch."""
