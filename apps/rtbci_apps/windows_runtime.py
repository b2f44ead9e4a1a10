"""Microsoft's Visual C++ runtime, which numba, Qt, PyTorch and ONNX Runtime all need."""

import ctypes
import sys

_LIBRARIES = ("vcruntime140_1.dll", "msvcp140.dll", "msvcp140_1.dll", "msvcp140_2.dll")


def load_runtime() -> str | None:
    """Load the system's copy, or say that there is none.

    A process keeps the first that it loads. PyQt5 brings one from 2020, on which PyTorch and
    ONNX Runtime crash, so this must come before Qt.
    """
    if sys.platform == "win32":
        for name in _LIBRARIES:
            try:
                ctypes.WinDLL(name)
            except OSError:
                return (
                    f"Windows lacks {name}, which rtbci needs. Install Microsoft's Visual C++ "
                    "Redistributable (x64), as by `winget install Microsoft.VCRedist.2015+.x64`."
                )
    return None
