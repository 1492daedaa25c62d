"""The standard figures. Bands are one standard error wide on each side.

`overview` and `spectrum` return a figure. The others draw on `ax`, or on a new pyplot figure, and
return the axes.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qhl import _curves, _spectrum, _style
from qhl._model import require_meanfield, require_start, start
from qhl._window import Array, clear_of_boundary

__all__ = [
    "conservation",
    "correlation",
    "d_est",
    "density",
    "diffusivity",
    "overview",
    "propagator",
    "spectrum",
    "x2",
]

_TIME = r"$t\ (\hbar\ell/v)$"
_OMEGA = r"$\omega\ (v/\hbar\ell)$"
_DIFFUSION = r"\ (v\ell/\hbar)$"
_SPECTRA = {
    "pi_real": r"Re $\hat\Pi(q,\omega)\ (\hbar\ell/v)$",
    "pi_imag": r"Im $\hat\Pi(q,\omega)\ (\hbar\ell/v)$",
    "sigma_real": r"Re $\Sigma(q,\omega)\ (v/\hbar\ell)$",
    "sigma_imag": r"Im $\Sigma(q,\omega)\ (v/\hbar\ell)$",
}


def x2(*results: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The mean squared displacement against time, and L²/12 of each torus that it may fill."""
    ax = _style.axes(ax)
    for result, label in zip(results, _style.labels(results), strict=True):
        _style.band(ax, result, "x2", label=label, linestyle=_style.linestyle(result))
    highest = max(float(result["x2"].max()) for result in results)
    tori = sorted({result.attrs["nphi"] for result in results if start(result) == "line"})
    # A level far above the curves would flatten them.
    levels = [math.pi * nphi / 6 for nphi in tori if math.pi * nphi / 6 < 4 * highest]
    for k, level in enumerate(levels):
        label = "" if k else "a full torus, $L^2/12$"
        ax.axhline(level, color="gray", linestyle="-.", linewidth=0.8, label=label)
    return _style.finish(ax, _TIME, r"$\langle\langle x^2\rangle\rangle\ (\ell^2)$")


def d_est(
    *results: xr.Dataset, meanfield: xr.Dataset | None = None, ax: Axes | None = None
) -> Axes:
    """D_est on log axes, over 2 D0 if `meanfield` is given. It is dotted where the torus shows."""
    ax = _style.axes(ax)
    limits: list[float] = []
    for result, label in zip(results, _style.labels(results), strict=True):
        curve = result if meanfield is None else _curves.relative_d_est(result, meanfield)
        times, values = curve["d_est_time"].values, curve["d_est"].values
        clear = clear_of_boundary(result)
        all_dotted = clear.sum() < 2 and not clear.all()
        marker = "." if times.size == 1 else ""
        dotted = {"linestyle": ":", "marker": marker, "label": label if all_dotted else ""}
        color = _style.band(ax, curve, "d_est", **dotted)
        solid = {"color": color, "marker": marker, "label": "" if all_dotted else label}
        ax.plot(times[clear], values[clear], linestyle=_style.linestyle(result), **solid)
        if (positive := values[values > 0]).size:
            # On a full torus the line's D_est is noise about zero, which must not set the scale.
            floor = min(values[clear].min(initial=math.inf), positive.max() / 20)
            limits += [max(positive.min(), floor if start(result) == "line" else 0), positive.max()]
    if not all(clear_of_boundary(result).all() for result in results):
        ax.plot([], [], ":", color="gray", label="biased by the torus")
    if limits:
        _style.log_axes(ax, min(limits) / 1.1, max(limits) * 1.1)
    else:
        ax.text(0.5, 0.5, "no time has its half on the grid", ha="center", transform=ax.transAxes)
    unit = _DIFFUSION if meanfield is None else rf"/2D_0$ ({meanfield.attrs['ensemble']})"
    return _style.finish(ax, _TIME, r"$D_\mathrm{est}" + unit)


def propagator(*results: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Π(q,t) against q: of one result at several times, or of several at one time."""
    ax = _style.axes(ax)
    snapshots, title = _snapshots(results)
    for result, time, label in snapshots:
        pi = _curves.propagator(result).sel(time=time, q=slice(0, 3))
        _style.band(ax, pi, "pi", label=label, linestyle=_style.linestyle(result))
    ax.set_title(title, loc="left", fontsize="medium")
    return _style.finish(ax, r"$q\ (1/\ell)$", r"$\Pi(q,t)$")


def density(*results: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The density across x, at the same times as `propagator`. Bands need `save = tau`."""
    ax = _style.axes(ax)
    snapshots, title = _snapshots(results)
    for result, time, label in snapshots:
        profile = _curves.density_profile(result.sel(time=[time])).isel(time=0)
        _style.band(ax, profile, "density", label=label, linestyle=_style.linestyle(result))
    ax.set_title(title, loc="left", fontsize="medium")
    return _style.finish(ax, r"$x\ (\ell)$", r"density $(1/\ell)$")


def correlation(*results: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The velocity autocorrelation C(t). In a long run the axis is logarithmic from t = 4."""
    ax = _style.axes(ax)
    for result, label in zip(results, _style.labels(results), strict=True):
        require_start(result, "velocity", "C(t)")
        _style.band(ax, result, "correlation", label=label, linestyle=_style.linestyle(result))
    ax.axhline(0, color="gray", linewidth=0.8)
    end = max(float(result["time"][-1]) for result in results)
    if end > 16:
        ax.set_xscale("symlog", base=4, linthresh=4)
        ax.xaxis.set_major_formatter(_style.octave_label)
    ax.set_xlim(0, end)
    return _style.finish(ax, _TIME, r"$C(t)\ (v^2/\hbar^2)$")


def diffusivity(
    *results: xr.Dataset, broadening: float | None = None, ax: Axes | None = None
) -> Axes:
    """Re D(ω), at one broadening for all: by default that of the shortest run."""
    ax = _style.axes(ax)
    labels = _style.labels(results)
    broadening = _common_broadening(results, broadening)
    for result, label in zip(results, labels, strict=True):
        curve = _spectrum.diffusivity(result, broadening=broadening)
        _style.band(ax, curve, "d_real", label=label, linestyle=_style.linestyle(result))
    ax.set_title(rf"broadening $\delta={broadening:.3g}$", loc="left", fontsize="medium")
    return _style.finish(ax, _OMEGA, r"Re $D(\omega)" + _DIFFUSION)


def conservation(result: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """C0 to C4 of a verify file against time. With the line start each begins at 1."""
    if result.attrs["kind"] != "verify":
        raise ValueError(f"this needs a file from `qhl verify`, not a {result.attrs['kind']} file")
    ax = _style.axes(ax)
    curves = {"$C_0$": result["c0"].sel(flavor=1), r"$C_1/N_\phi$": result["c1"]}
    for n in result["order"].values.astype(int):
        curves[rf"$C_{n}/N_\phi^{n}$"] = result["polygon"].sel(order=n)
    # Staggered markers keep curves apart that lie on top of each other.
    for k, (label, curve) in enumerate(curves.items()):
        every = (k % curve.size, len(curves))
        ax.plot(result["time"], curve, marker="osv^D"[k % 5], markevery=every, label=label)
    low, high = ax.get_ylim()
    ax.set(title=_style.labels([result])[0], ylim=(min(-0.05, low), max(1.1, high)))
    return _style.finish(ax, _TIME, "invariant")


def spectrum(
    *results: xr.Dataset,
    q: float | Sequence[float] | None = None,
    meanfield: xr.Dataset | None = None,
    broadening: float | None = None,
) -> Figure:
    """Π̂(q,ω) and Σ(q,ω) against ω, at each torus's wave number nearest to `q`.

    That is 0.7, 1.4 and 2.8 for one result, and 1.4 for several, over √(1 + ξ²). `meanfield` adds
    the Born solution on the plane, at the same q and broadening.
    """
    labels = _style.labels(results)
    if meanfield is not None:
        require_meanfield(meanfield, *results)
    broadening = _common_broadening(results, broadening)
    usual = np.array([0.7, 1.4, 2.8] if len(results) == 1 else [1.4])
    wanted = usual / math.hypot(1, results[0].correlation_length) if q is None else np.ravel(q)
    curves = []
    for result, label in zip(results, labels, strict=True):
        whole = _spectrum.spectrum(result, broadening=broadening)
        if not ((wanted >= 0) & (wanted <= whole["q"].values[-1])).all():
            raise ValueError(f"at nphi = {result.nphi}, q runs from 0 to {whole['q'][-1]:.3g}")
        for at in np.unique(whole["q"].sel(q=wanted, method="nearest")):
            curves.append((whole.sel(q=at), f"{label}, $q={at:.3g}$"))

    figure, grid = plt.subplots(2, 2, figsize=(11, 7.8), layout="constrained")
    panels = dict(zip(_SPECTRA, grid.flat, strict=True))
    for (curve, label), color in zip(curves, _style.colors(len(curves)), strict=True):
        for name, ax in panels.items():
            _style.band(
                ax, curve, name, label=label, color=color, linestyle=_style.linestyle(curve)
            )
        if meanfield is not None:
            born = _spectrum.born_spectrum(meanfield, curve.q, curve.omega, broadening=broadening)
            shade = color if len(results) == 1 else "black"
            for name, ax in panels.items():
                ax.plot(born["omega"], born[name][0], color=shade, linestyle="-.", linewidth=0.9)
    if meanfield is not None:
        label = f"Born on the plane, {meanfield.attrs['ensemble']}"
        grid[0, 0].plot([], [], "k-.", linewidth=0.9, label=label)
    for name, ax in panels.items():
        ax.set(xlabel=_OMEGA, ylabel=_SPECTRA[name])
    figure.suptitle(rf"broadening $\delta={broadening:.3g}$", fontsize="medium")
    return _style.one_legend(figure, list(grid.flat))


def overview(*results: xr.Dataset, meanfield: xr.Dataset | None = None) -> Figure:
    """x2 and D_est, then Π and the density of line starts, and C(t) and D(ω) of velocity starts.

    D(ω) is left out where the time grid cannot give it. Each verify file adds its invariants.
    """
    _style.labels(results)
    everything = range(len(results))
    lines = [k for k in everything if start(results[k]) == "line"]
    velocities = [k for k in everything if k not in lines]
    panels: list[tuple[Callable[..., Axes], Sequence[int]]] = [
        (x2, everything),
        (partial(d_est, meanfield=meanfield), everything),
        (propagator, lines),
        (density, lines),
        (correlation, velocities),
        (diffusivity, [k for k in velocities if _spectrum.resolves_spectrum(results[k])]),
        *((conservation, [k]) for k in everything if results[k].attrs["kind"] == "verify"),
    ]
    panels = [(draw, shown) for draw, shown in panels if shown]
    rows = (len(panels) + 1) // 2
    figure, grid = plt.subplots(rows, 2, figsize=(11, 3.9 * rows), layout="constrained")
    colors, by_result = _style.colors(len(results)), []
    for ax, (draw, shown) in zip(grid.flat, panels, strict=False):
        by_time = draw in (propagator, density) and len(shown) == 1
        if not by_time and draw is not conservation:
            ax.set_prop_cycle(color=[colors[k] for k in shown])
            by_result.append(ax)
        draw(*(results[k] for k in shown), ax=ax)
    if len(panels) % 2:
        grid.flat[-1].remove()
    for ax in by_result:
        ax.get_legend().remove()
    return _style.one_legend(figure, by_result[:2])


def _common_broadening(results: tuple[xr.Dataset, ...], broadening: float | None) -> float:
    return max(map(_spectrum.default_broadening, results)) if broadening is None else broadening


def _snapshots(results: tuple[xr.Dataset, ...]) -> tuple[list[tuple[xr.Dataset, float, str]], str]:
    """The result, time and label of each curve, and a title that says what they share."""
    labels = _style.labels(results)

    def nearest(result: xr.Dataset, *fractions: float) -> Array:
        wanted = np.array(fractions) * min(each["time"].values[-1] for each in results)
        return np.unique(result["time"][1:].sel(time=wanted, method="nearest"))

    if len(results) == 1:
        times = nearest(results[0], 1 / 32, 1 / 8, 1 / 2, 1)
        return [(results[0], time, f"$t={time:.3g}$") for time in times], labels[0]
    times = np.concatenate([nearest(result, 1 / 4) for result in results])
    title = "$t=" + r",\ ".join(dict.fromkeys(f"{time:.3g}" for time in times)) + "$"
    if np.ptp(times) > 1e-6 * times[0]:
        labels = [f"{label}, $t={time:.3g}$" for label, time in zip(labels, times, strict=True)]
    return list(zip(results, times, labels, strict=True)), title
