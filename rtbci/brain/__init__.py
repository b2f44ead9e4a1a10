"""The voxels or regions whose BOLD a model predicts."""
