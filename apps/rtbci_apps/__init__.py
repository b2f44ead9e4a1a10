"""What a person touches: commands, windows and reports."""
