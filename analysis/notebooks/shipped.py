"""What the notebooks share: the shipped results, and saving a figure for the docs."""

import os
from pathlib import Path

import qhl
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

DATA = Path(__file__).parents[1] / "data"


def load(name: str) -> xr.Dataset:
    return qhl.load(DATA / f"{name}.h5")


def run(flavors: float, nphi: int) -> xr.Dataset:
    """The line run of the orthogonal ensemble with these N and Nφ."""
    return load(f"n{flavors}-nphi{nphi}")


def velocity(flavors: float, nphi: int, ensemble: str = "orthogonal") -> xr.Dataset:
    prefix = "" if ensemble == "orthogonal" else f"{ensemble}-"
    return load(f"velocity-{prefix}n{flavors}-nphi{nphi}")


def octaves(ax: Axes, label: str = "$t$") -> None:
    """Makes the x axis one of powers of 2, with plain numbers."""
    ax.set_xscale("log", base=2)
    ax.xaxis.set_major_formatter("{x:g}")
    ax.set_xlabel(label)


def keep(figure: Figure, name: str) -> None:
    """Saves into the folder that QHL_FIGURES names, which `make figures` sets."""
    if folder := os.environ.get("QHL_FIGURES"):
        figure.savefig(Path(folder) / f"{name}.png", dpi=130)
