"""The watcher's own decisions, and the carer's command."""

import io
import json
import os
import shlex
import subprocess
import sys
from dataclasses import asdict

import pytest

from rtbci_apps.speller.watcher import process
from rtbci_apps.speller.watcher.call_command import run_call_command
from rtbci_apps.speller.watcher.link import Watch
from tests.apps.speller.desktop import running

CALLING = Watch(["no-such-command"], depends=True, ringing="call")


def python(code, *arguments):
    join = subprocess.list2cmdline if sys.platform == "win32" else shlex.join
    return join([sys.executable, "-c", code, *arguments])


def test_a_command_gets_no_shell_and_its_result_is_told():
    echo = "import os, sys; print(os.environ['RTBCI_ALARM'], *sys.argv[1:])"
    assert run_call_command(f"{python(echo)} $HOME ; x", "call", "Ada").endswith("call $HOME ; x")
    assert "FAILED with status 3" in run_call_command(python("exit(3)"), "call", "Ada")
    assert all("FAILED" in run_call_command(bad, "call", "Ada") for bad in ("absent-pager", "'"))


def test_a_speller_that_hangs_is_ended_and_its_call_is_kept(monkeypatch):
    reading, writing = os.pipe()
    monkeypatch.setattr(process, "_HUNG_S", 1)
    monkeypatch.setattr(sys, "stdin", os.fdopen(reading))
    with running([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as hung:
        os.write(writing, f"{json.dumps(asdict(CALLING))}\n".encode())
        assert process.last_watch(hung.pid) == CALLING
        assert hung.wait(10) != 0
    os.close(writing)


@pytest.mark.parametrize(("last", "n_given_up"), [(CALLING, 1), (Watch(), 0)])
def test_it_gives_up_aloud_if_the_speller_cannot_start_and_is_still_once_dismissed(
    monkeypatch, last, n_given_up
):
    lines, given_up = [json.dumps(asdict(watch)) for watch in (CALLING, last)], []
    monkeypatch.setattr(sys, "stdin", io.StringIO("\n".join([*lines, '{"cut sho'])))
    monkeypatch.setattr(process, "_DYING_S", 0)
    monkeypatch.setattr(process, "give_up", given_up.append)
    process.main(os.getpid())
    assert given_up == [CALLING] * n_given_up
