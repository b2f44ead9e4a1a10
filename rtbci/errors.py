"""The one error and the one warning that users are meant to read."""


class RtbciError(Exception):
    """Bad input or a broken set-up. The message names the cause and the cure."""


class RtbciWarning(UserWarning):
    """The work went on, but something was changed, left out or is in doubt."""
