"""The two windows together, and what else is asked of the desktop."""
