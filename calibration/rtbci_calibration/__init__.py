"""Offline work: recordings in, models and findings out."""
