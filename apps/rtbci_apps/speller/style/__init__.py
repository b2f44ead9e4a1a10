"""The colours and the plain words that all windows share."""
