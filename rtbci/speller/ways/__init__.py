"""How it is asked: each way of choosing turns a question into stimuli."""
