"""Where the real recordings are: beside the checkout, or at RTBCI_SHARED."""

import os
from pathlib import Path

SHARED = Path(os.environ.get("RTBCI_SHARED", Path(__file__).parents[2] / "shared"))
