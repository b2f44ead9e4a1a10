"""What is asked: the states, the boards, and what each key is worth before any evidence."""
