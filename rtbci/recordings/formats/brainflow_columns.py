"""Naming the columns of BrainFlow's own files, which have no header."""

import pandas as pd

from rtbci.intake.timing.unix_time import is_unix_time

# By the number of columns: the first EEG column, how many there are, and the package counter's.
_LAYOUTS = {
    7: (1, 4, 0),  # Muse 2016
    8: (1, 4, 0),  # Muse 2 and S
    15: (1, 4, 0),  # Ganglion
    19: (0, 8, 15),  # Unicorn
    24: (1, 8, 0),  # Cyton
    32: (1, 16, 0),  # Cyton with Daisy, and the synthetic board
}


def named_as_brainflows(table: pd.DataFrame) -> pd.DataFrame:
    """The table with names, if it has none and ends in Unix time and a marker.

    Of an unknown headset, all columns are kept, and their signals show which are EEG.
    """
    width = len(table.columns)
    if width < 4 or not len(table) or not all(str(name).isdecimal() for name in table):
        return table
    stamp = pd.to_numeric(str(table.iloc[0, -2]).replace(",", "."), errors="coerce")
    if not is_unix_time(stamp):
        return table
    first, n_channels, counter = _LAYOUTS.get(width, (0, 0, 0))
    names = [f"Aux {n}" if n_channels else f"Column {n}" for n in range(width - 2)]
    names[first : first + n_channels] = [f"EEG{n + 1}" for n in range(n_channels)]
    names[counter] = "Package"
    return table.set_axis([*names, "Timestamp", "Marker"], axis=1)
