from .decoders.erp_classifier import ErpClassifier as ErpClassifier
from .parts import calibrate as calibrate
