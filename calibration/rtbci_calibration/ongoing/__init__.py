"""Calibrating the ongoing map: from any simultaneous study to weights and held-out figures."""
