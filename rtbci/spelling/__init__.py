"""From flash scores to text: evidence, stopping and language."""
