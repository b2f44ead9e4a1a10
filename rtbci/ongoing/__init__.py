"""EEG that belongs to no flash: a sliding front end, and the map from it to fMRI."""
