"""The map from EEG to fMRI: HOPLS, surrogates and group models."""
