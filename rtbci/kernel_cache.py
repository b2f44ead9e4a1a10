"""Making sure that numba has somewhere to keep compiled kernels, as it fails on import without."""

import atexit
import os
import shutil
import sys
import tempfile
import zlib
from importlib.util import find_spec
from pathlib import Path

_PRIVATE = "rtbci-kernels-"


def ensure_kernel_cache() -> None:
    """If none of numba's own places can be written, use a folder that lasts for this process.

    It is private, as numba loads what it finds there.
    """
    if _cache_folder():
        return
    os.environ["NUMBA_CACHE_DIR"] = folder = tempfile.mkdtemp(prefix=_PRIVATE)
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    if numba := sys.modules.get("numba"):
        numba.config.reload_config()


def compiled_mark() -> Path | None:
    """A file to say that this installation's kernels are compiled; None if they cannot be kept."""
    if not (folder := _cache_folder()) or folder.name.startswith(_PRIVATE):
        return None
    numba = find_spec("numba")
    files = Path(__file__), Path((numba and numba.origin) or __file__)
    installed = f"{sys.version} {[(path, path.stat().st_mtime_ns) for path in files]}"
    return folder / f"rtbci-compiled-{zlib.crc32(installed.encode()):08x}"


def _cache_folder() -> Path | None:
    given = os.environ.get("NUMBA_CACHE_DIR")
    beside_the_code = Path(__file__).parent / "signal" / "__pycache__"
    places = (Path(place) for place in (given, beside_the_code, _users()) if place)
    return next(filter(_is_writable, places), None)


def _users() -> str | None:
    if sys.platform == "win32":
        return os.environ.get("LOCALAPPDATA")
    home = os.path.expanduser("~")  # noqa: PTH111 (pathlib's raises where there is no home)
    if sys.platform == "darwin":
        return f"{home}/Library/Caches/numba"
    return os.environ.get("XDG_CACHE_HOME", f"{home}/.cache") + "/numba"


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True
