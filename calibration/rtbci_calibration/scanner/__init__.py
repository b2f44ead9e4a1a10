"""Pairing EEG with BOLD: studies, artefacts and trial responses."""
