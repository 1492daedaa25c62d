"""Which times and which samples a fit may use."""

import warnings

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from qhl._model import good_until, require_one, start

Array = NDArray[np.float64]
Window = tuple[float, float]

X2_START = 0.5
TRANSIENT_X2 = 10 * X2_START  # in units of 1 + ξ², the disorder's squared length
BOUNDARY_FRACTION = 1 / 80  # of L²
MIN_REALIZATIONS = 20  # with fewer, an error bar is itself uncertain by more than a sixth
MIN_POINTS = 3
MIN_SPAN = 2.0  # D_est already averages over a factor of 2 in time
SLACK = 1e-6  # so that a time on a window's edge is inside, whatever the rounding


class TooLittleData(ValueError):
    """The result cannot support the fit that was asked for. The message says what would."""


def default_window(result: xr.Dataset) -> Window:
    """The first and last time at which D_est is clear of the transient and the boundary.

    It starts once x2(t/2) ≥ 5 (1 + ξ²). With the line start it ends where x2(t) would pass L²/80,
    had it kept the highest mean rate of growth that it has had. With the velocity start it ends at
    the time past which `qhl run` warns.
    """
    require_one(result)
    settled, inside = _settled(result), clear_of_boundary(result)
    times = result["d_est_time"].values[settled & inside]
    if times.size == 0:
        raise TooLittleData(
            f"no D_est lies between the transient and the boundary: {_remedy(result)}"
        )
    return float(times[0]), float(times[-1])


def clear_of_boundary(result: xr.Dataset) -> NDArray[np.bool_]:
    """For each D_est, whether it is still that of the plane."""
    return _is_clear(result, result["d_est_time"].values)


def first_settled(result: xr.Dataset) -> float:
    """The first time at which D_est is past the transient, or ∞."""
    return float(result["d_est_time"].values[_settled(result)].min(initial=np.inf))


def within(times: Array, window: Window) -> NDArray[np.bool_]:
    return (times >= window[0] * (1 - SLACK)) & (times <= window[1] * (1 + SLACK))


def is_wide_enough(times: Array) -> bool:
    return times.size >= MIN_POINTS and bool(times[-1] >= MIN_SPAN * times[0] * (1 - SLACK))


def choose_points(run: xr.Dataset, window: Window | None) -> NDArray[np.bool_]:
    """Which D_est a fit uses. Refuses too few, and warns of a window that is not clean."""
    check_window(window)
    times = run["d_est_time"].values
    first, last = default_window(run) if window is None else window
    chosen = within(times, (first, last))
    if not is_wide_enough(times[chosen]):
        remedy = _remedy(run) if window is None else "widen it"
        raise TooLittleData(
            f"the window t = {first:.3g} to {last:.3g} holds {chosen.sum()} values of D_est, and a "
            f"fit needs {MIN_POINTS} that span a factor of {MIN_SPAN:g} in time: {remedy}"
        )
    for clean, what in ((_settled(run), "transient"), (clear_of_boundary(run), "boundary")):
        if not clean[chosen].all():
            warn_of(what, stacklevel=3)
    return chosen


def check_window(window: Window | None) -> None:
    if window is not None and not 0 <= window[0] < window[1]:
        raise ValueError(f"window must be (first, last) with 0 ≤ first < last, not {window}")


def check_decay(decay: float) -> None:
    if not decay > 0:
        raise ValueError(f"decay must be positive, not {decay}")


def warn_of(what: str, stacklevel: int) -> None:
    message = f"the window reaches into the {what}, which biases a fit"
    warnings.warn(message, stacklevel=stacklevel + 1)


def d_est_samples(run: xr.Dataset) -> Array:
    """D_est of each realization, as realization × d_est_time."""
    require_one(run)
    if "samples_x2" not in run:
        raise TooLittleData(f"a fit needs realizations, and a {run.attrs['kind']} file has none")
    count = run.sizes["realization"]
    if count < MIN_REALIZATIONS:
        raise TooLittleData(f"a fit needs {MIN_REALIZATIONS} realizations, and there are {count}")
    times, grid = run["d_est_time"].values, run["time"].values
    late, early = (np.searchsorted(grid, at * (1 - SLACK)) for at in (times, times / 2))
    if (late == grid.size).any() or not np.allclose(
        grid[np.stack([late, early])], [times, times / 2]
    ):
        raise ValueError("`time` lacks times that D_est needs: pass a window instead of slicing")
    x2 = run["samples_x2"].transpose("realization", "time").values
    return np.asarray((x2[:, late] - x2[:, early]) / (times / 2))


def _is_clear(result: xr.Dataset, times: Array) -> NDArray[np.bool_]:
    if start(result) == "velocity":
        return times <= good_until(result)
    front = np.asarray(np.interp(times, result["time"].values, _front(result)))
    return front <= _boundary_x2(result)


def _front(result: xr.Dataset) -> Array:
    """x2 at each time, had it kept its highest mean rate of growth so far.

    At N = 1 the states near the band centre go on diffusing while x2 falls behind, so a bound on
    x2 itself lets more of the boundary in the larger the torus is.
    """
    times, x2 = result["time"].values, result["x2"].values
    rates = np.divide(x2 - X2_START, times, out=np.zeros_like(x2), where=times > 0)
    return np.asarray(X2_START + times * np.maximum.accumulate(rates))


def _boundary_x2(result: xr.Dataset) -> float:
    return float(2 * np.pi * result.attrs["nphi"] * BOUNDARY_FRACTION)


def _transient_x2(result: xr.Dataset) -> float:
    return float(TRANSIENT_X2 * (1 + result.attrs["correlation_length"] ** 2))


def _settled(result: xr.Dataset) -> NDArray[np.bool_]:
    x2 = np.interp(result["d_est_time"].values / 2, result["time"].values, result["x2"].values)
    return np.logical_or.accumulate(x2 >= _transient_x2(result))


def _remedy(result: xr.Dataset) -> str:
    # Diffusion doubles x2 from t/2 to t, and again across the narrowest window.
    too_small = _boundary_x2(result) < 2 * MIN_SPAN * _transient_x2(result)
    too_small &= start(result) == "line"
    too_short = _is_clear(result, result["time"].values)[-1]
    needs = ["a larger nphi"] if too_small or not too_short else []
    needs += ["a larger t_max"] if too_short else []
    return f"run with {' and '.join(needs)}, or with more time_points if they are few"
