"""One key or group at a time, large, in one place (compare Acqualagna and Blankertz 2013)."""

from rtbci.paradigm.layout import Layout
from rtbci.speller.ways.serial import Serial, Stimulus


class Centre(Serial):
    """The person counts their key, be it alone or in its group. Groups come while much is open,
    and single keys once few are likely, as the posterior decides."""

    def _stimuli(self, groups: Layout, shown: Layout) -> list[Stimulus]:
        each = dict.fromkeys([*groups.rows, *((key,) for key in groups.symbols)])
        return [Stimulus(symbols, symbols) for symbols in each]
