"""The public surface as plain data, and the JSON fields that releases have printed.

`python -m tests.surface` prints today's surface. A release keeps that in tests/fixtures.
"""

import importlib
import inspect
import json

import typer

from rtbci_apps.cli import app

PACKAGES = (
    "rtbci",
    "rtbci_calibration",
    "rtbci_calibration.fusion",
    "rtbci_calibration.hemodynamics",
    "rtbci_calibration.linkage",
)

_DECODED = "decoder text scores selections.symbol selections.confidence selections.flashes"
_ESTIMATE = "{value,low,high}"
_RATE = f"repetitions accuracy.{_ESTIMATE} bits_per_minute.value characters_per_minute.value"
JSON_FIELDS = {
    "calibrate": "decoder auc decoders.erp flashes targets simulated linkage?.{r,p_value}",
    "deconvolve": "series volumes tr_s diverged",
    "demo": "target text decoder simulated",
    "doctor": "liblsl problems.{liblsl,qt_libraries,display} streams.{name,type,host,source_id,"
    "channels,units,rate_hz,measured_rate_hz,clock_offset_s,remarks}",
    "evaluate": f"auc simulated subjects.*.auc.{_ESTIMATE} subjects.*.pause_s "
    + " ".join(
        f"subjects.*.{rate}.{field}"
        for rate in ("by_repetitions", "early_stopping")
        for field in _RATE.split()
    )
    + " experiments.subjects.{name,r,p_value,decoders} experiments.subjects.benefit.{gain,low,high}"
    " experiments.transfers.{scheme,lenders,borrower,unchanged,recalibrated}"
    " experiments.effects.*.{term,slope,p_value}",
    "fuse": "method rank shared fit core_consistency eeg_weights fmri_weights converged",
    "imagine": "decoder auc trials classes switch.{movement,false_presses_an_hour,hits,usable}",
    "listen": f"{_DECODED} folder",
    "offset": "offset_s spread_s",
    "predict": "predictions missing every_s series output folder simulated",
    "replay": _DECODED,
    "simulate": "study test_runs text",
}
"""Paths go through lists and nulls. `*` is every key, and `?` marks a field that may be absent."""


def missing_fields(command, result):
    """The released fields that a command's JSON lacks."""
    return [path for path in JSON_FIELDS[command].split() if not _has(result, path.split("."))]


def _has(value, path):
    if not path or value is None:
        return True
    if isinstance(value, list):
        return all(_has(item, path) for item in value)
    names = list(value) if path[0] == "*" else path[0].strip("{}?").split(",")
    return all(
        _has(value[name], path[1:]) if name in value else path[0].endswith("?") for name in names
    )


def python_surface():
    """Each public name and each public member of a class, with its parameters."""
    surface = {}
    for package in PACKAGES:
        module = importlib.import_module(package)
        for name in module.__all__:
            public = getattr(module, name)
            surface[f"{package}.{name}"] = _parameters(public)
            for member, value in _members(public):
                surface[f"{package}.{name}.{member}"] = _parameters(value)
    return surface


def _members(public):
    ours = [cls for cls in getattr(public, "__mro__", ()) if cls.__module__.startswith("rtbci")]
    names = {name for cls in ours for name in (*vars(cls), *inspect.get_annotations(cls))}
    for name in sorted(names):
        if not name.startswith("_") and not name.endswith("_request"):  # scikit-learn's own
            value = getattr(public, name, None)
            yield name, value if inspect.isroutine(value) else None


def _parameters(value):
    if not callable(value) or (inspect.isclass(value) and issubclass(value, Exception)):
        return []
    try:
        parameters = inspect.signature(value).parameters.values()
    except ValueError:  # a cached property
        return []
    return [[one.name, one.kind.name, _default(one.default)] for one in parameters]


def _default(value):
    if value is inspect.Parameter.empty:
        return "required"
    return repr(value) if isinstance(value, str | int | float | tuple | None) else "object"


def command_surface():
    """Each command's arguments and flags, with whether each is required, or its default."""
    surface = {}
    for name, command in typer.main.get_command(app).commands.items():
        surface[name] = {
            flag: "required" if one.required else str(one.default)
            for one in command.params
            for flag in (*one.opts, *one.secondary_opts)
        }
    return surface


if __name__ == "__main__":
    surface = {"python": python_surface(), "commands": command_surface()}
    parts = [
        f'"{part}": {{\n' + ",\n".join(f'"{k}": {json.dumps(v)}' for k, v in rows.items()) + "\n}"
        for part, rows in surface.items()
    ]
    print("{\n" + ",\n".join(parts) + "\n}")
