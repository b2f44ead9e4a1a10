"""Recordings in any supported format, read into one type."""
