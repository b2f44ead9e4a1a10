"""Windows' shells leave wildcards to the program."""

import glob
import os
from collections.abc import Collection, Sequence


def expanded(arguments: Sequence[str], take_values: Collection[str]) -> list[str]:
    """With the files that each pattern matches, but for the value of an option in `take_values`.

    Such a value may be a pattern for the command itself, or a text with a question mark.
    """
    found = []
    for before, argument in zip(["", *arguments], arguments, strict=False):
        argument = os.path.expandvars(os.path.expanduser(argument))  # noqa: PTH111 (any text)
        matches = glob.iglob(argument, recursive=True)  # noqa: PTH207 (it may be absolute)
        found += [argument] if before in take_values else sorted(matches) or [argument]
    return found
