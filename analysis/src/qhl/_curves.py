"""Curves that follow from a result's averages."""

import math

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from qhl._model import require_meanfield, require_start

_Q_MAX = 12.0  # where a Landau state's form factor exp(−q²/4) is below rounding


def relative_d_est(result: xr.Dataset, meanfield: xr.Dataset) -> xr.Dataset:
    """`d_est` and `d_est_err` over 2 D0, the limit of D_est in the mean-field theory.

    D0 is that of `meanfield`, a file from `qhl meanfield` of any size. It depends on the ensemble,
    which is the caller's choice and is named in the attribute `meanfield_ensemble`.
    """
    require_meanfield(meanfield, result)
    d0 = float(meanfield["d0"])
    ratio = (result[["d_est", "d_est_err"]] / (2 * d0)).copy()
    ratio["d_est"].attrs = {"description": "D_est / 2 D0"}
    ratio["d_est_err"].attrs = {"description": "standard error of D_est / 2 D0"}
    return ratio.assign_attrs(result.attrs, d0=d0, meanfield_ensemble=meanfield.attrs["ensemble"])


def propagator(result: xr.Dataset) -> xr.Dataset:
    """Π(q,t) as `pi` and `pi_err`, over time and q ≥ 0. It is real and even in q."""
    require_start(result, "line", "Π(q,t)")
    half = along_q(result)
    return xr.Dataset(
        {
            "pi": (("time", "q"), half["tau_real"].values),
            "pi_err": (("time", "q"), half["tau_real_err"].values),
        },
        coords={"time": result["time"], "q": half["q"].values},
        attrs=result.attrs,
    )


def density_profile(result: xr.Dataset, x: ArrayLike | None = None) -> xr.Dataset:
    """The density of flavour 1 across the starting line, as `density` over time and x.

    Over the torus, which is the default range of x, its integral is 1 and its second moment x2.
    Errors at different q are correlated, so `density_err` is NaN unless the run has `save = tau`.
    """
    require_start(result, "line", "the density")
    nphi = result.attrs["nphi"]
    length = math.sqrt(2 * math.pi * nphi)
    if x is None:
        x = np.linspace(-length / 2, length / 2, 2 * math.ceil(4 * length) + 1)
    x = np.atleast_1d(np.asarray(x, dtype=float))
    # τ is periodic in n, and on a small torus the form factor reaches past one period.
    reach = math.ceil(_Q_MAX * length / (2 * math.pi))
    n = np.arange(-reach, reach + 1)
    q = 2 * math.pi * n / length
    columns = (n + nphi // 2) % nphi
    waves = np.exp(-(q[:, None] ** 2) / 4 - 1j * np.outer(q, x)) / length

    def transform(name: str) -> NDArray[np.float64]:
        real, imag = (result[f"{name}_{part}"].values[..., columns] for part in ("real", "imag"))
        return np.asarray(real @ waves.real - imag @ waves.imag)

    density = transform("tau")
    each = transform("samples_tau") if "samples_tau_real" in result else None
    error = standard_error(each, result) + np.zeros_like(density)
    return xr.Dataset(
        {"density": (("time", "x"), density), "density_err": (("time", "x"), error)},
        coords={"time": result["time"], "x": x},
        attrs=result.attrs,
    )


def along_q(result: xr.Dataset) -> xr.Dataset:
    """The result with q ≥ 0, ascending, in place of n."""
    # n = Nφ/2 of an even torus is stored as −Nφ/2.
    half = result.isel(n=result["n"].values <= 0).isel(n=slice(None, None, -1))
    return half.assign_coords(q=abs(half["q"])).swap_dims(n="q")


def standard_error(
    samples: NDArray[np.float64] | None, result: xr.Dataset
) -> NDArray[np.float64] | float:
    """Of the mean over the first axis. It is 0 for a mean field, and NaN without samples."""
    if samples is None or len(samples) < 2:
        return 0.0 if result.attrs["kind"] == "meanfield" else math.nan
    return np.asarray(samples.std(axis=0, ddof=1) / math.sqrt(len(samples)))
