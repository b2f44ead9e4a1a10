"""A run on live streams, with no display: its options, its streams and the kept text."""
