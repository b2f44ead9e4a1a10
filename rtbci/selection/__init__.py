"""From flash scores to a symbol: evidence, stopping, and nobody attending."""
