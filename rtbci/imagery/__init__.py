"""Imagined movement, read from the sliding front end."""
