from .parts import calibrate as calibrate
