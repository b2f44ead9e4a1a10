"""Loading liblsl, and deciding how far it looks for streams."""

import platform
import time
from types import ModuleType

from rtbci.errors import RtbciError
from rtbci.intake.timing.unix_time import SystemClock

DISCOVERY_PORT = 16571
OUTLET_PORTS = range(16572, 16572 + 64)

# KnownPeers asks each local outlet on its own port; the shared discovery port reaches only one.
# Replies on one machine take microseconds, so a query soon gives its port back.
LOCAL_CONFIG = f"""\
[ports]
IPv6 = disable
PortRange = {len(OUTLET_PORTS)}
[multicast]
ResolveScope = machine
MachineAddresses = {{127.0.0.1}}
ListenAddress = 127.0.0.1
Interfaces = {{127.0.0.1}}
[lab]
KnownPeers = {{127.0.0.1}}
[tuning]
MulticastMinRTT = 0.02
MulticastMaxRTT = 0.02
UnicastMinRTT = 0.4
UnicastMaxRTT = 0.4
TimeProbeInterval = 0.005
[log]
level = -3
"""

_network: bool | None = None


def configure(network: bool = False) -> None:
    """Keep discovery on this machine, or leave it to the lab's lsl_api.cfg and liblsl's defaults.

    liblsl reads its configuration once a process, at its first use, so the choice is final.
    """
    global _network
    if _network is None:
        pylsl = _load()
        if not network:
            pylsl.set_config_content(LOCAL_CONFIG)
        _network = network
    elif network != _network:
        raise RtbciError("LSL is already in use with another network setting. Start rtbci again.")


def lsl() -> ModuleType:
    """pylsl, configured for this machine only unless `configure` has said otherwise."""
    configure(uses_network())
    return _load()


def uses_network() -> bool:
    """Whether discovery reaches other machines."""
    return bool(_network)


def local_clock() -> float:
    """Seconds on LSL's clock, on which markers are stamped."""
    return float(lsl().local_clock())


SYSTEM_CLOCK = SystemClock(local_clock, lambda: time.time())
"""The time of day against that clock, one for all streams."""


def _load() -> ModuleType:
    try:
        import pylsl
    except (ImportError, RuntimeError, OSError) as error:
        cause = str(error).strip().partition("\n")[0]
        raise RtbciError(f"Cannot load liblsl ({cause}). {_cure(*platform.libc_ver())}") from error
    return pylsl


def _cure(libc: str, version: str) -> str:
    own = "install liblsl (conda-forge has it, or build it) and set PYLSL_LIB to its path."
    if libc == "glibc" and tuple(map(int, version.split(".")[:2])) < (2, 35):
        return f"pylsl brings it only for glibc 2.35 or later, and this system has {version}: {own}"
    return f"Run `pip install --force-reinstall pylsl`, or {own}"
