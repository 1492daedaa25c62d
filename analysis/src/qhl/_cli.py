"""The command qhl-plot."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

import matplotlib
import xarray as xr

import qhl

_BAD_INPUT = 2


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="qhl-plot",
        description="Draw x2, D_est, the propagator and the density of qhl results, with error "
        "bands, and print the exponents of each run.",
    )
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="a result file")
    parser.add_argument(
        "-o", "--output", type=Path, help="a .png or .pdf (default: the first file's name, as .png)"
    )
    parser.add_argument(
        "--meanfield", type=Path, metavar="FILE", help="divide D_est by 2 D0 of this file"
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {qhl.__version__}")
    options = parser.parse_args(argv)
    try:
        _draw(options.files, options.meanfield, options.output)
    except (OSError, ValueError) as error:
        print(f"qhl-plot: {error}", file=sys.stderr)
        return _BAD_INPUT
    return 0


def _draw(files: list[Path], meanfield: Path | None, output: Path | None) -> None:
    if output is not None and output.suffix.lower() not in (".png", ".pdf"):
        raise ValueError(f"the output must end in .png or .pdf, not {output}")
    results = [qhl.load(path) for path in files]
    for path, result in zip(files, results, strict=True):
        if result.attrs.get("realizations_done") == 0:
            raise ValueError(f"{path}: holds no realization yet")
    output = output or files[0].with_suffix(".png")
    if output.exists() and any(output.samefile(path) for path in files):
        raise ValueError(f"{output} is one of the results: name another output")

    matplotlib.use("agg")  # login nodes have no display
    from qhl import plot

    figure = plot.overview(*results, meanfield=qhl.load(meanfield) if meanfield else None)
    figure.savefig(output, dpi=130)
    for path, result in zip(files, results, strict=True):
        if result.attrs["kind"] == "run":
            print(f"{path}: {_exponents(result)}")
    print(f"Wrote {output}")


def _exponents(run: xr.Dataset) -> str:
    try:
        return str(qhl.fit_exponent(run))
    except qhl.TooLittleData as reason:
        return f"no exponent: {reason}"
