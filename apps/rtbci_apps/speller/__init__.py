"""The participant's grid and the operator's panel."""
