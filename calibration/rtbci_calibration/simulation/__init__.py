"""A simulated person: EEG and BOLD from shared sources."""
