"""A correlation's size in words, so that no verdict says more than its figure."""

_WORDS = ((0.5, "well"), (0.3, "moderately"), (0.1, "weakly"))


def in_words(r: float) -> str:
    """How something with this held-out r is predicted. The limits are Cohen's (1988)."""
    return next((word for least, word in _WORDS if r >= least), "very weakly")
