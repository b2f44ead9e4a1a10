import json
import os
import subprocess
import sys

import pytest
from hypothesis import settings

from benchmarks.shared_data import SHARED
from rtbci.progress import silent
from rtbci_apps.first_start import compile_kernels
from tests.surface import missing_fields

os.environ.setdefault("OMP_NUM_THREADS", "1")  # as in the program itself
if sys.platform != "win32":  # there, a message box crashes Qt 5's offscreen platform
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    os.environ.setdefault("QT_FONT_DPI", "96")  # unscaled: that display claims 100
settings.register_profile("quick", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("quick")
WINDOWS = set()


def pytest_sessionstart():
    """Or whichever test first ran the program would wait for that, and hear of it."""
    compile_kernels(silent)


@pytest.fixture(autouse=True)
def windows_last_as_in_the_program():
    """A plot that the garbage collector takes apart raises, in whichever test is running then."""
    yield
    if (qt := sys.modules.get("PyQt5.QtWidgets")) and qt.QApplication.instance():
        WINDOWS.update(qt.QApplication.topLevelWidgets())


@pytest.fixture(scope="session")
def shared():
    """The folder of other people's recordings, which the project may not hold."""
    if not (SHARED / "data").is_dir():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"no recordings in {SHARED}")
    return SHARED


@pytest.fixture(scope="session")
def rtbci_cli():
    """Run the real program in its own process. A traceback, or a lost JSON field, fails."""

    def run(*arguments, timeout=600, **options):
        command = [sys.executable, "-m", "rtbci_apps", *map(str, arguments)]
        done = subprocess.run(
            command, capture_output=True, encoding="utf-8", timeout=timeout, **options
        )
        assert "Traceback" not in done.stderr, done.stderr
        if "--json" in arguments and done.returncode == 0:
            assert missing_fields(arguments[0], json.loads(done.stdout)) == []
        return done

    return run


@pytest.fixture(scope="session")
def scanned():
    """A small simulated scanner session."""
    from tests.scanner_sessions import scan  # after the thread limit above is set

    return scan(seed=1)


@pytest.fixture(scope="session")
def fit(scanned):
    """The linked route of `scanned`."""
    return scanned.link()
