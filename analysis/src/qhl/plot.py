"""The standard figures. Bands are one standard error wide on each side.

Each function draws on `ax`, or on a new pyplot figure, and returns the axes.
"""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator, ScalarFormatter

from qhl import _curves
from qhl._window import Array, clear_of_boundary

__all__ = ["conservation", "d_est", "density", "overview", "propagator", "x2"]

_TIME = r"$t\ (\hbar\ell/v)$"


def x2(*results: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The mean squared displacement against time."""
    ax = _axes(ax)
    for result, label in zip(results, _labels(results), strict=True):
        curve = (result[name].values for name in ("time", "x2", "x2_err"))
        _band(ax, *curve, label=label, linestyle=_linestyle(result))
    return _finish(ax, _TIME, r"$\langle\langle x^2\rangle\rangle\ (\ell^2)$")


def d_est(
    *results: xr.Dataset, meanfield: xr.Dataset | None = None, ax: Axes | None = None
) -> Axes:
    """D_est on log axes, over 2 D0 if `meanfield` is given. It is dotted near the boundary."""
    ax = _axes(ax)
    shown: list[float] = []
    for result, label in zip(results, _labels(results), strict=True):
        curve = result if meanfield is None else _curves.relative_d_est(result, meanfield)
        times, values, errors = (curve[key].values for key in ("d_est_time", "d_est", "d_est_err"))
        clear = clear_of_boundary(result)
        color = _band(ax, times, values, errors, linestyle=":")
        ax.plot(times[clear], values[clear], _linestyle(result), color=color, label=label)
        shown.extend(values[values > 0])
    if not all(clear_of_boundary(result).all() for result in results):
        ax.plot([], [], ":", color="gray", label="near the boundary")
    if shown:
        # On a full torus D_est is noise about zero, which must not set the scale.
        low, high = max(min(shown), max(shown) / 20) / 1.1, max(shown) * 1.1
        ax.set_xscale("log", base=2)
        ax.set(yscale="log", ylim=(low, high))
        ax.xaxis.set_major_formatter("{x:g}")
        ax.yaxis.set_major_locator(MaxNLocator(8, steps=[1, 2, 5, 10]))
        ax.yaxis.set_major_formatter(ScalarFormatter())
        ax.yaxis.set_minor_locator(NullLocator())
    else:
        ax.text(0.5, 0.5, "no time has its half on the grid", ha="center", transform=ax.transAxes)
    unit = r"\ (v\ell/\hbar)$" if meanfield is None else rf"/2D_0$ ({meanfield.attrs['ensemble']})"
    return _finish(ax, _TIME, r"$D_\mathrm{est}" + unit)


def propagator(*results: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Π(q,t) against q: of one result at several times, or of several at one time."""
    ax = _axes(ax)
    for result, times, labels in _snapshots(results):
        pi = _curves.propagator(result).sel(q=slice(0, 3))
        for time, label in zip(times, labels, strict=True):
            now = pi.sel(time=time)
            _band(ax, now["q"].values, now["pi"].values, now["pi_err"].values, label=label)
    return _finish(ax, r"$q\ (1/\ell)$", r"$\Pi(q,t)$")


def density(*results: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The density across x, at the same times as `propagator`. Bands need `save = tau`."""
    ax = _axes(ax)
    for result, times, labels in _snapshots(results):
        profile = _curves.density_profile(result.sel(time=times))
        for time, label in zip(times, labels, strict=True):
            now = profile.sel(time=time)
            _band(ax, *(now[key].values for key in ("x", "density", "density_err")), label=label)
    return _finish(ax, r"$x\ (\ell)$", r"density $(1/\ell)$")


def conservation(result: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """C0 to C4 of a verify file against time, each over its value at t = 0."""
    if result.attrs["kind"] != "verify":
        raise ValueError(f"this needs a file from `qhl verify`, not a {result.attrs['kind']} file")
    ax = _axes(ax)
    curves = {"$C_0$": result["c0"].sel(flavor=1), r"$C_1/N_\phi$": result["c1"]}
    for n in result["order"].values.astype(int):
        curves[rf"$C_{n}/N_\phi^{n}$"] = result["polygon"].sel(order=n)
    # Staggered markers keep curves apart that lie on top of each other.
    for k, (label, curve) in enumerate(curves.items()):
        every = (k % curve.size, len(curves))
        ax.plot(result["time"], curve, marker="osv^D"[k % 5], markevery=every, label=label)
    ax.set(title=_labels((result,))[0], ylim=(min(-0.05, ax.get_ylim()[0]), 1.1))
    return _finish(ax, _TIME, "invariant")


def overview(*results: xr.Dataset, meanfield: xr.Dataset | None = None) -> Figure:
    """x2, D_est, Π and the density, then the conservation laws of each verify file."""
    checks = [result for result in results if result.attrs["kind"] == "verify"]
    rows = 2 + (len(checks) + 1) // 2
    figure, grid = plt.subplots(rows, 2, figsize=(11, 3.9 * rows), layout="constrained")
    axes = list(grid.flat)
    x2(*results, ax=axes[0])
    d_est(*results, meanfield=meanfield, ax=axes[1])
    propagator(*results, ax=axes[2])
    density(*results, ax=axes[3])
    for check, ax in zip(checks, axes[4:], strict=False):
        conservation(check, ax=ax)
    if len(checks) % 2:
        axes[-1].remove()
    return figure


def _axes(ax: Axes | None) -> Axes:
    return plt.subplots(layout="constrained")[1] if ax is None else ax


def _finish(ax: Axes, xlabel: str, ylabel: str) -> Axes:
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.legend(frameon=False, fontsize="small")
    return ax


def _band(ax: Axes, x: Array, y: Array, error: Array, **style: Any) -> Any:
    color = ax.plot(x, y, **style)[0].get_color()
    ax.fill_between(x, y - error, y + error, color=color, alpha=0.25, linewidth=0)
    return color


def _linestyle(result: xr.Dataset) -> str:
    return "--" if result.attrs["kind"] == "meanfield" else "-"


def _labels(results: tuple[xr.Dataset, ...]) -> list[str]:
    """N and Nφ, and whatever else tells these results apart."""
    if not results:
        raise ValueError("there is no result to draw")
    labels = []
    for attrs in (result.attrs for result in results):
        flavors = r"\infty" if np.isinf(attrs["flavors"]) else attrs["flavors"]
        parts = [f"$N={flavors}$", rf"$N_\phi={attrs['nphi']}$"]
        if attrs["ensemble"] == "mixed":
            parts.append("weights " + " ".join(f"{weight:.3g}" for weight in attrs["weights"]))
        elif attrs["ensemble"] != "orthogonal" or attrs["kind"] == "meanfield":
            parts.append(attrs["ensemble"])
        if attrs["correlation_length"]:
            parts.append(rf"$\xi={attrs['correlation_length']:g}$")
        if attrs["kind"] == "verify":
            parts.append("one realization")
        elif attrs["kind"] == "run" and attrs["realizations_done"] < attrs["realizations"]:
            parts.append(f"{attrs['realizations_done']} of {attrs['realizations']} done")
        labels.append(", ".join(parts))
    return [
        f"{label} (file {k + 1})" if labels.count(label) > 1 else label
        for k, label in enumerate(labels)
    ]


def _snapshots(results: tuple[xr.Dataset, ...]) -> list[tuple[xr.Dataset, Array, list[str]]]:
    """For each result, the times to show and their labels."""
    labels = _labels(results)
    end = min(result["time"].values[-1] for result in results)
    alone = len(results) == 1
    wanted = end / np.array([32, 8, 2, 1] if alone else [4])
    snapshots = []
    for result, label in zip(results, labels, strict=True):
        times = np.unique(result["time"][1:].sel(time=wanted, method="nearest"))
        prefix = "" if alone else f"{label}, "
        snapshots.append((result, times, [f"{prefix}$t={time:.3g}$" for time in times]))
    return snapshots
