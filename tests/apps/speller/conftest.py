import importlib
import os

import pytest

WITH_WINDOWS = {"test_display.py", "test_flow.py", "test_people.py", "test_replay_window.py"}
WITH_WINDOWS |= {"test_sitting.py", "test_bad_disk.py", "test_without_gaze.py"}
WITH_WINDOWS |= {"test_imagined_movement.py", "test_ongoing_views.py", "test_troubles.py"}


class QtModule(pytest.Module):
    """Skipped where Qt's system libraries are missing, except in CI, which must have them."""

    def collect(self):
        try:
            importlib.import_module("PyQt5.QtWidgets")
        except ImportError as error:
            if not os.environ.get("CI"):
                pytest.skip(f"Qt cannot be loaded: {error}", allow_module_level=True)
        return super().collect()


@pytest.fixture(autouse=True)
def room(tmp_path, monkeypatch):
    """No test reaches the user's own profiles, settings, session bus or sound server."""
    from tests.apps.speller.desktop import quiet_room

    monkeypatch.setenv("RTBCI_DATA_DIR", str(tmp_path / "data"))
    monkeypatch.setenv("RTBCI_CONFIG_DIR", str(tmp_path / "settings"))
    monkeypatch.delenv("DBUS_SESSION_BUS_ADDRESS", raising=False)
    with quiet_room() as room:
        monkeypatch.setenv("PULSE_SERVER", room.server)
        yield room


def pytest_pycollect_makemodule(module_path, parent):
    if module_path.name in WITH_WINDOWS:
        return QtModule.from_parent(parent, path=module_path)
    return None
