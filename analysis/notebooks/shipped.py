"""What the notebooks share: the shipped results, and saving a figure for the docs."""

import os
from pathlib import Path

import qhl
import xarray as xr
from matplotlib.figure import Figure

DATA = Path(__file__).parents[1] / "data"


def load(name: str) -> xr.Dataset:
    return qhl.load(DATA / f"{name}.h5")


def run(flavors: float, nphi: int) -> xr.Dataset:
    """The run of the orthogonal ensemble with these N and Nφ."""
    return load(f"n{flavors}-nphi{nphi}")


def keep(figure: Figure, name: str) -> None:
    """Saves into the folder that QHL_FIGURES names, which `make figures` sets."""
    if folder := os.environ.get("QHL_FIGURES"):
        figure.savefig(Path(folder) / f"{name}.png", dpi=130)
