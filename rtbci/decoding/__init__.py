"""Fitted decoders as plain arrays, and the model file."""
