"""Imagined movement for people: calibrating from files or live, and replaying."""
