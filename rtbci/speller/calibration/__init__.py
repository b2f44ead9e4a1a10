"""Cued selections to calibrate on, at the desk and in the scanner."""
