"""From a result file to an xarray Dataset."""

import os
from typing import Any

import h5py
import numpy as np
import xarray as xr

FORMAT_VERSION = 1

_TAU = ("tau_real", "tau_imag", "tau_real_err", "tau_imag_err")
_AVERAGES = {
    **dict.fromkeys(("time", "x2", "x2_err"), ("time",)),
    "n": ("n",),
    **dict.fromkeys(_TAU, ("time", "n")),
    **dict.fromkeys(("d_est_time", "d_est", "d_est_err"), ("d_est_time",)),
}
_EXTRAS = {
    "samples/tau_real": ("realization", "time", "n"),
    "samples/tau_imag": ("realization", "time", "n"),
    **{f"samples/{axis}": (f"samples_{axis}",) for axis in ("i", "j", "mode", "xy")},
    "samples/modes": ("samples_mode", "samples_xy"),
    "samples/v_real": ("realization", "samples_i", "samples_j", "samples_mode"),
    "samples/v_imag": ("realization", "samples_i", "samples_j", "samples_mode"),
}
_AXES: dict[str, tuple[str, ...]] = {
    **_AVERAGES,
    **_EXTRAS,
    "samples/seed": ("realization",),
    "samples/index": ("realization",),
    "samples/x2": ("realization", "time"),
    "samples/c0_drift": ("realization",),
    "samples/c1_drift": ("realization",),
    "continuum/q": ("continuum_q",),
    "continuum/omega": ("continuum_omega",),
    "continuum/sigma_real": ("continuum_q", "continuum_omega"),
    "continuum/sigma_imag": ("continuum_q", "continuum_omega"),
    "d0": (),
    "flavor": ("flavor",),
    "order": ("order",),
    "c0": ("time", "flavor"),
    "c1": ("time",),
    "polygon": ("time", "order"),
}
_REQUIRED = {
    "run": ("samples/seed", "samples/index", "samples/x2"),
    "meanfield": ("d0",),
    "verify": ("flavor", "order", "c0", "c1", "polygon"),
}
_REQUIRED_ATTRIBUTES = ("nphi", "flavors", "ensemble", "correlation_length", "realizations")


class ResultFileError(ValueError):
    """The file is not a qhl result that this version can read."""


def load(path: str | os.PathLike[str], *, extras: bool = True) -> xr.Dataset:
    """Read a run (finished or not), a mean-field file or a verify file into memory.

    Datasets keep their names, with `_` for `/`: `samples/x2` is `samples_x2`. The parameters are
    in `attrs`, to which a run adds `realizations_done`. The coordinate `q` lies along `n`.
    `extras=False` leaves out what `save` stored for each realization, which can be large.
    """
    # Through a Python file HDF5 takes no lock, so this works beside a running job.
    with open(path, "rb") as stream:
        try:
            with h5py.File(stream, "r") as file:
                result = _read(file, extras)
        except ResultFileError as error:
            raise ResultFileError(f"{path}: {error}") from None
        except (OSError, KeyError, RuntimeError, ValueError) as error:
            stream.seek(0)
            is_hdf5 = stream.read(4) == b"\x89HDF"
            cause = f"truncated or damaged ({error})" if is_hdf5 else "not an HDF5 file"
            raise ResultFileError(f"{path}: {cause}") from None
    result.encoding["source"] = os.fspath(path)
    return result


def _read(file: h5py.File, extras: bool) -> xr.Dataset:
    attrs = {key: _plain(value) for key, value in file.attrs.items()}
    _check(file, attrs)
    variables = {
        name.replace("/", "_"): (axes, file[name][()], _description(file[name]))
        for name, axes in _AXES.items()
        if name in file and (extras or name not in _EXTRAS)
    }
    result = xr.Dataset(variables, attrs=attrs)
    q = result["n"].values * np.sqrt(2 * np.pi / attrs["nphi"])
    result.coords["q"] = ("n", q, {"description": "wave number 2πn/L"})
    if attrs["kind"] == "run":
        result.attrs["realizations_done"] = result.sizes["realization"]
    labels = ("samples_seed", "samples_index", "samples_modes")
    return result.set_coords([name for name in labels if name in result])


def _check(file: h5py.File, attrs: dict[str, Any]) -> None:
    if str(attrs.get("format")) != "qhl":
        raise ResultFileError("an HDF5 file, but not a qhl result")
    if attrs.get("format_version") != FORMAT_VERSION:
        raise ResultFileError(
            f"has format version {attrs.get('format_version')}, and this package reads version "
            f"{FORMAT_VERSION}: upgrade the package"
        )
    if attrs.get("kind") not in _REQUIRED:
        raise ResultFileError(f"is of the unknown kind {attrs.get('kind')!r}")
    missing = [name for name in (*_AVERAGES, *_REQUIRED[attrs["kind"]]) if name not in file]
    missing += [name for name in _REQUIRED_ATTRIBUTES if name not in attrs]
    if missing:
        raise ResultFileError(f"damaged: it lacks {', '.join(missing)}")
    # A killed job's temporary file has the shape of its samples, which would read as garbage.
    if attrs["kind"] == "run" and file["samples/x2"].id.get_storage_size() == 0:
        raise ResultFileError("damaged: its writing was cut off before the samples")


def _description(dataset: h5py.Dataset) -> dict[str, str]:
    return {"description": _plain(dataset.attrs.get("description", ""))}


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else value
