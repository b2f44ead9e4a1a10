"""Lab Streaming Layer in and out, the recorder and the player."""
