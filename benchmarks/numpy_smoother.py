"""The textbook square-root cubature smoother in plain NumPy: the compiled one's peer.

It shares no code with the product, and works in float64 with QR at every step. The tests use it
as an independent answer. The leading axis of every array is the series.
"""

import numpy as np

STATES = 5


def smooth(bold, settings, stimulus, step_s, steps_per_tr):
    """The input's smoothed mean and deviation (steps, series), for steps of at most 0.3 s."""
    *haemodynamics, noise_sd, background_sd, persistence, efficacy, event_sd = settings[..., None]
    evoked = efficacy * (stimulus - stimulus.mean())
    input_sd = np.sqrt(background_sd**2 + event_sd**2 * stimulus)
    mean = np.zeros((bold.shape[1], STATES, 1))
    root = _diagonal([0.1, 0.2, 0.06, 0.1], background_sd)
    history = []
    for step in range(len(stimulus)):
        if step:
            points = _points(mean, root)
            moved = _advance(points, evoked[:, [step - 1]], haemodynamics, persistence, step_s)
            process = _diagonal([1e-3 * np.sqrt(step_s)] * 4, input_sd[:, [step]])
            before, filtered = mean, _centred(points)[1]
            mean, deviations = _centred(moved)
            root = _tria(deviations, process)
            history.append((before, filtered, mean, deviations, root, process))
        if step % steps_per_tr == 0:
            mean, root = _update(mean, root, bold[step // steps_per_tr], noise_sd[..., None])

    smoothed = [(mean[:, -1, 0], np.linalg.norm(root[:, -1], axis=1))]
    for before, filtered, predicted, deviations, predicted_root, process in reversed(history):
        gain = np.linalg.solve(predicted_root @ predicted_root.mT, deviations @ filtered.mT).mT
        mean = before + gain @ (mean - predicted)
        root = _tria(filtered - gain @ deviations, gain @ process, gain @ root)
        smoothed.append((mean[:, -1, 0], np.linalg.norm(root[:, -1], axis=1)))
    means, deviations = np.array(smoothed[::-1]).swapaxes(0, 1)
    return means + evoked.T, deviations


def _update(mean, root, sample, noise_sd):
    points = _points(mean, root)
    volume, deoxy = np.exp(points[:, [2]]), 1 + points[:, [3]]
    forecast, outputs = _centred(4 * (2.356744 * (1 - deoxy) + 0.34 * (1 - deoxy / volume)))
    states = _centred(points)[1]
    gain = states @ outputs.mT / (outputs @ outputs.mT + noise_sd**2)
    mean = mean + gain * (sample[:, None, None] - forecast)
    return mean, _tria(states - gain @ outputs, gain * noise_sd)


def _advance(points, evoked, haemodynamics, persistence, h):
    s, f, log_v, q, w = points.swapaxes(0, 1)
    decay, feedback, transit = haemodynamics
    force = 0.5 * (evoked + w) - decay * s - feedback * (f + s * h / 2)
    mid_s = s + force * h / 2 / (1 + (decay + feedback * h / 2) * h / 2)
    flow = np.maximum(1 + f + mid_s * h / 2, 0.1)
    inflow, outflow = flow / np.exp(log_v), np.exp(2.125 * log_v)
    dv = h * (inflow - outflow) / (transit + (inflow + 2.125 * outflow) * h / 2)
    outflow = outflow * (1 + 2.125 * dv / 2)
    dq = h * (flow * (1 - 0.66 ** (1 / flow)) / 0.34 - (1 + q) * outflow)
    dq /= transit + outflow * h / 2
    return np.stack([2 * mid_s - s, f + h * mid_s, log_v + dv, q + dq, persistence * w], axis=1)


def _points(mean, root):
    return mean + np.sqrt(STATES) * np.concatenate([root, -root], axis=2)


def _centred(points):
    mean = points.mean(axis=2, keepdims=True)
    return mean, (points - mean) / np.sqrt(2 * STATES)


def _tria(*blocks):
    return np.linalg.qr(np.concatenate(blocks, axis=2).mT, mode="r").mT


def _diagonal(haemodynamic, last):
    root = np.tile(np.diag([*haemodynamic, 0.0]), (len(last), 1, 1))
    root[:, -1, -1] = last[:, 0]
    return root
