"""The ways that read the EEG, by their names in a preset."""

from rtbci.speller.ways.centre import Centre
from rtbci.speller.ways.grid import Grid
from rtbci.speller.ways.listening import Listening
from rtbci.speller.ways.way import EvokingWay

EVOKING_WAYS: dict[str, type[EvokingWay]] = {"grid": Grid, "centre": Centre, "listening": Listening}
