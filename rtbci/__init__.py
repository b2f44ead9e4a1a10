"""A real-time P300 speller: all that a live loop needs."""
