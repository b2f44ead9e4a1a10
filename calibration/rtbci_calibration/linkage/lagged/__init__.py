"""Learning BOLD from the lagged features of ongoing EEG."""
