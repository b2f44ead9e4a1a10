"""Coupled factorisations of EEG and fMRI."""
