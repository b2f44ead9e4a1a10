"""Predicted fMRI for people: in files, live, and in a window."""
