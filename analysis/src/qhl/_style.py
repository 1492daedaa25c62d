"""What all panels share: bands, labels, legends and ticks."""

import math
from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend_handler import HandlerTuple
from matplotlib.ticker import Locator, LogLocator, MaxNLocator, NullLocator

from qhl._model import require_one, start

_LEGEND: dict[str, Any] = {"frameon": False, "fontsize": "small"}
_COLUMNS = 3


def axes(ax: Axes | None) -> Axes:
    return plt.subplots(layout="constrained")[1] if ax is None else ax


def band(ax: Axes, curves: xr.Dataset, name: str, **style: Any) -> Any:
    """Draws the variable `name` along its axis, with its error. Returns the colour."""
    y, error = curves[name].values, curves[f"{name}_err"].values
    x = curves[curves[name].dims[0]].values
    color = ax.plot(x, y, **style)[0].get_color()
    ax.fill_between(x, y - error, y + error, color=color, alpha=0.25, linewidth=0)
    return color


def linestyle(result: xr.Dataset) -> str:
    return "--" if result.attrs["kind"] == "meanfield" else "-"


def colors(count: int) -> list[Any]:
    """That many different colours: the style's own, if it has enough."""
    own = list(plt.rcParams["axes.prop_cycle"].by_key().get("color", []))
    return own[:count] if count <= len(own) else list(plt.get_cmap("turbo", count)(range(count)))


def finish(ax: Axes, xlabel: str, ylabel: str) -> Axes:
    """Labels the axes, and puts the legend beside them if no place inside is free of curves."""
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.autoscale_view()
    box = ax.legend(**_LEGEND).get_window_extent()
    paths = (line.get_transform().transform_path(line.get_path()) for line in ax.lines)
    crossed = any(len(path) and path.intersects_bbox(box, filled=False) for path in paths)
    if crossed or box.height > ax.bbox.height or box.width > ax.bbox.width:
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), **_LEGEND)
    return ax


def one_legend(figure: Figure, panels: Sequence[Axes]) -> Figure:
    """A legend of these panels under the figure. An entry shows each style that its curve has."""
    entries: dict[str, dict[Any, Any]] = {}
    for line in (line for ax in panels for line in ax.lines):
        if not (label := str(line.get_label())).startswith("_"):
            entries.setdefault(label, {})[line.get_linestyle()] = line
    handles: list[Any] = [tuple(styles.values()) for styles in entries.values()]
    figure.legend(
        handles,
        list(entries),
        handler_map={tuple: HandlerTuple(ndivide=None)},
        handlelength=4,
        loc="outside lower center",
        ncols=_COLUMNS,
        **_LEGEND,
    )
    figure.set_figheight(figure.get_figheight() + 0.2 * math.ceil(len(entries) / _COLUMNS))
    return figure


def log_axes(ax: Axes, low: float, high: float) -> None:
    """Octaves of time along x, and y from `low` to `high`, both with plain numbers."""
    ax.set_xscale("log", base=2)
    ax.set(yscale="log", ylim=(low, high))
    ax.xaxis.set_major_formatter(octave_label)
    ax.yaxis.set_major_locator(_RoundTicks())
    ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_minor_locator(NullLocator())


def octave_label(time: float, _position: float | None) -> str:
    """A power of 2, written out unless it is so long that it would touch its neighbours."""
    is_short = time <= 0 or 0.01 < time < 1e4
    return f"{time:g}" if is_short else f"$2^{{{math.log2(time):g}}}$"


class _RoundTicks(Locator):
    """Round numbers all along a log axis, whether it spans a few percent or several decades."""

    def __call__(self) -> Sequence[float]:
        assert self.axis is not None
        return self.tick_values(*sorted(self.axis.get_view_interval()))

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        if vmax < 5 * vmin:
            return MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(vmin, vmax)
        digits = (
            (1, 1.5, 2, 3, 5, 7) if vmax < 30 * vmin else (1, 2, 5) if vmax < 1e4 * vmin else (1,)
        )
        return LogLocator(subs=digits, numticks=12).tick_values(vmin, vmax)


def labels(results: Sequence[xr.Dataset]) -> list[str]:
    """N and Nφ, and whatever else tells these results apart."""
    if not results:
        raise ValueError("there is no result to draw")
    names = [_label(result) for result in results]
    return [
        f"{name} (file {k + 1})" if names.count(name) > 1 else name for k, name in enumerate(names)
    ]


def _label(result: xr.Dataset) -> str:
    require_one(result)
    attrs = result.attrs
    flavors = r"\infty" if np.isinf(attrs["flavors"]) else attrs["flavors"]
    parts = [f"$N={flavors}$", rf"$N_\phi={attrs['nphi']}$"]
    if attrs["ensemble"] == "mixed":
        parts.append("weights " + " ".join(f"{weight:.3g}" for weight in attrs["weights"]))
    elif attrs["ensemble"] != "orthogonal" or attrs["kind"] == "meanfield":
        parts.append(attrs["ensemble"])
    if attrs["correlation_length"]:
        parts.append(rf"$\xi={attrs['correlation_length']:g}$")
    if start(result) != "line":
        parts.append(start(result))
    if attrs["kind"] == "verify":
        parts.append("one realization")
    elif attrs["kind"] == "run" and attrs["realizations_done"] < attrs["realizations"]:
        parts.append(f"{attrs['realizations_done']} of {attrs['realizations']} done")
    return ", ".join(parts)
