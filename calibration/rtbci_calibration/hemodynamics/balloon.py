"""The Balloon model: from neuronal input to BOLD (Buxton et al. 1998; Friston et al. 2000).

With input u, vasodilatory signal s, flow f, volume v and deoxyhaemoglobin q:

    ds/dt   = EFFICACY u - decay s - feedback (f - 1)
    df/dt   = s
    transit dv/dt = f - v^(1/STIFFNESS)
    transit dq/dt = f (1 - (1 - EXTRACTION)^(1/f)) / EXTRACTION - q v^(1/STIFFNESS - 1)
    BOLD    = VENOUS_PERCENT [k1 (1 - q) + k2 (1 - q/v) + k3 (1 - v)]

A state is (s, f - 1, ln v, q - 1), so that rest is zero. `balloon_step` and `balloon_bold` are
compiled for plain numbers here, and for many voxels at once in the smoother.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numba import njit
from numba.extending import register_jitable

from rtbci.arrays import Floats
from rtbci.errors import RtbciError

PARAMETER_NAMES = ("decay_hz", "feedback_hz2", "transit_s")
DEFAULT_PARAMETERS = (0.65, 0.41, 0.98)

EFFICACY = 0.5
STIFFNESS = 0.32
EXTRACTION = 0.34
VENOUS_PERCENT = 4.0

# SPM's output constants at 1.5 T and TE 40 ms, where k3 is zero.
_K1 = 4.3 * 40.3 * EXTRACTION * 0.04
_K2 = 25.0 * EXTRACTION * 0.04
_LOG_UNEXTRACTED = math.log(1 - EXTRACTION)
_OUTFLOW_POWER = 1 / STIFFNESS - 1
# A sustained negative input would drive the flow through zero.
_LEAST_FLOW = 0.1
_SIMULATION_STEP_S = 0.05


@register_jitable(forceinline=True)
def balloon_step(state: Any, drive: Any, parameters: Any, step_s: float) -> Any:
    """The state `step_s` later, under a constant `drive`.

    Each equation is linearised about the present state and advanced by the trapezoidal rule.
    That is second-order accurate and stays stable where the volume equation is stiff.
    """
    signal, flow_rise, log_volume, deoxy_rise = state
    decay, feedback, transit = parameters
    half = 0.5 * step_s
    force = EFFICACY * drive - decay * signal - feedback * (flow_rise + half * signal)
    mid_signal = signal + force * (half / (1.0 + half * (decay + half * feedback)))
    flow = max(1.0 + flow_rise + half * mid_signal, _LEAST_FLOW)

    inflow, outflow = flow * math.exp(-log_volume), math.exp(_OUTFLOW_POWER * log_volume)
    swelling = step_s * (inflow - outflow) / (transit + half * (inflow + _OUTFLOW_POWER * outflow))
    outflow = outflow * (1.0 + 0.5 * _OUTFLOW_POWER * swelling)
    delivery = flow * (1.0 - math.exp(_LOG_UNEXTRACTED / flow)) * (1 / EXTRACTION)
    deoxy_change = step_s * (delivery - (1.0 + deoxy_rise) * outflow) / (transit + half * outflow)
    return (
        2.0 * mid_signal - signal,
        flow_rise + step_s * mid_signal,
        log_volume + swelling,
        deoxy_rise + deoxy_change,
    )


@register_jitable(forceinline=True)
def balloon_bold(log_volume: Any, deoxy_rise: Any) -> Any:
    """The BOLD signal of a state, in percent."""
    concentration = (1.0 + deoxy_rise) * math.exp(-log_volume)
    return VENOUS_PERCENT * (_K2 * (1.0 - concentration) - _K1 * deoxy_rise)


def simulate_bold(drive: Floats, step_s: float, parameters: Floats | None = None) -> Floats:
    """BOLD in percent (steps, series) from neuronal `drive` (steps, series), starting at rest.

    Row k of `drive` holds from k * step_s until the next row; row k of the result is the signal
    at k * step_s. `parameters` is (3,) or (series, 3), in the order of `PARAMETER_NAMES`.
    By default a drive of 1 for 1 s peaks at 1.68% after 3.55 s.
    """
    drive = np.ascontiguousarray(drive, dtype=np.float64)
    given = np.asarray(DEFAULT_PARAMETERS if parameters is None else parameters, dtype=np.float64)
    if drive.ndim != 2 or given.shape not in ((3,), (1, 3), (drive.shape[1], 3)):
        raise RtbciError(
            f"The drive has shape {drive.shape} and the parameters {given.shape}. "
            "Give (steps, series), and (3,) or (series, 3)."
        )
    if not (0 < step_s < math.inf and np.all(given > 0)):
        raise RtbciError("The step and the haemodynamic parameters must be positive numbers.")
    each = np.broadcast_to(given, (drive.shape[1], 3)).copy()
    substeps = math.ceil(step_s / _SIMULATION_STEP_S)
    bold = np.empty_like(drive)
    _integrate(drive, each, step_s / substeps, substeps, bold)
    return bold


def impulse_response(
    duration_s: float, step_s: float, parameters: Floats | Sequence[float] = DEFAULT_PARAMETERS
) -> Floats:
    """BOLD in percent (steps, series) per unit of drive x seconds, for a small drive in step 0."""
    area = 1e-4
    drive = np.zeros((math.ceil(duration_s / step_s - 1e-9), len(np.atleast_2d(parameters))))
    drive[0] = area / step_s
    return simulate_bold(drive, step_s, np.asarray(parameters)) / area


def frequency_response(radians: Floats, decay: Floats, feedback: Floats, transit: Floats) -> Floats:
    """The squared gain from a small drive to the BOLD in percent, at these radians a second.

    Linearised about rest, f = EFFICACY u / (s^2 + decay s + feedback), v = f / (transit s +
    1 / STIFFNESS), and q = (delivery f - (1 / STIFFNESS - 1) v) / (transit s + 1).
    """
    delivery = 1 + (1 - EXTRACTION) * _LOG_UNEXTRACTED / EXTRACTION
    lag, weight = (radians * transit) ** 2, _K1 + _K2
    steady = _K2 - weight * (delivery / STIFFNESS - _OUTFLOW_POWER)
    to_bold = (steady**2 + lag * (_K2 - weight * delivery) ** 2) / (lag + 1) / (lag + STIFFNESS**-2)
    to_flow = EFFICACY**2 / ((feedback - radians**2) ** 2 + (decay * radians) ** 2)
    return VENOUS_PERCENT**2 * to_flow * to_bold


@njit(cache=True, nogil=True, error_model="numpy")
def _integrate(
    drive: Floats, parameters: Floats, substep_s: float, substeps: int, bold: Floats
) -> None:
    for series in range(drive.shape[1]):
        own = (parameters[series, 0], parameters[series, 1], parameters[series, 2])
        state = (0.0, 0.0, 0.0, 0.0)
        for step in range(drive.shape[0]):
            bold[step, series] = balloon_bold(state[2], state[3])
            for _ in range(substeps):
                state = balloon_step(state, drive[step, series], own, substep_s)
