"""Offline work: recordings in, models and findings out.

Public are `calibrate`, `ErpClassifier`, and what `fusion`, `hemodynamics` and `linkage` list in
`__all__`. All else is internal, and may change.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
