"""What to tell a user whose events were not understood."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from rtbci.intake.markers.guess import guess_settings
from rtbci.intake.markers.marker import Marker
from rtbci.intake.settings import FOLDER_SETTINGS, marker_code

_MOST_LISTED = 20


def unknown_events(path: Path, markers: Mapping[str, Sequence[Marker]], table: Path) -> str:
    """The codes found, with their counts, and settings to start from."""
    if not any(markers.values()):
        return (
            f"{path} has no flashes: it holds no markers, and there is no {table.name} beside it. "
            "Write that table, with the columns onset (in seconds) and trial_type (target or "
            "nontarget), or record the marker stream with the EEG. If a channel holds the codes, "
            f'name it in {FOLDER_SETTINGS}, as markers = "its name".'
        )
    return f"{path} has no events that rtbci knows to be flashes. {codes_of(path, markers)}"


def codes_of(path: Path, markers: Mapping[str, Sequence[Marker]]) -> str:
    """As `settings_for`, for a file."""
    place = f"{path.with_name(FOLDER_SETTINGS)}, or in a file passed as --settings"
    return settings_for(markers, place)


def settings_for(markers: Mapping[str, Sequence[Marker]], place: str) -> str:
    """Each stream's or channel's codes, and any lines for `place` that were found to read them."""
    markers = {origin: found for origin, found in markers.items() if found}
    listed = [f"  {origin}: {_listing(found)}" for origin, found in markers.items()]
    said = ["It found:", *listed[:_MOST_LISTED], f"Say which codes mean what in {place}."]
    if not (lines := guess_settings(markers)):
        said[-1] += (
            " Their timing does not show which are the targets, so name those as target and the "
            "other flashes' as nontarget."
        )
        return "\n".join(said)
    said[-1] += " These lines fit the codes' timing, and give flashes that make sense; check them:"
    for name, value in lines.items():
        text = json.dumps(value) if name == "markers" else f"[{', '.join(map(_literal, value))}]"
        said.append(f"  {name} = {text}" + "  # put your symbols here" * (name == "grid"))
    return "\n".join(said)


def _listing(markers: Sequence[Marker]) -> str:
    codes = Counter(marker_code(marker.text)[:60] for marker in markers)
    listed = [f"{_literal(code)} ({count}x)" for code, count in codes.most_common(_MOST_LISTED)]
    more = f" and {len(codes) - _MOST_LISTED} more" if len(codes) > _MOST_LISTED else ""
    return ", ".join(listed) + more


def _literal(code: str) -> str:
    """As TOML spells it, which also keeps control characters off the terminal."""
    is_number = code.isascii() and code.removeprefix("-").isdigit() and len(code) < 19
    return code if is_number else json.dumps(code, ensure_ascii=not code.isprintable())
