"""Reading text as people save it, and writing without loss."""
