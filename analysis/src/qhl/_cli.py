"""The command qhl-plot."""

import argparse
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

import matplotlib
import xarray as xr

import qhl
from qhl._model import start
from qhl._spectrum import longest_step, resolves_spectrum

_BAD_INPUT = 2
_FORMATS = (".png", ".pdf", ".svg")


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="qhl-plot",
        description="Draw the curves of qhl results with error bands, and print the exponents of "
        "each run.",
    )
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="a result file")
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        help="a .png, .pdf or .svg (default: the first file's name, as .png)",
    )
    parser.add_argument(
        "--meanfield",
        type=Path,
        metavar="FILE",
        help="divide D_est by 2 D0 of this file; with --spectrum, add its Born solution",
    )
    parser.add_argument(
        "--spectrum", action="store_true", help="draw the propagator and self-energy against ω"
    )
    parser.add_argument(
        "-q", type=float, action="append", help="a wave number for --spectrum; may be repeated"
    )
    parser.add_argument("--broadening", type=float, help="δ for --spectrum (default: 8/t_max)")
    parser.add_argument("--version", action="version", version=f"%(prog)s {qhl.__version__}")
    options = parser.parse_args(argv)
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            _draw(options)
    except (OSError, ValueError) as error:
        print(f"qhl-plot: {error}", file=sys.stderr)
        return _BAD_INPUT
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        print(f"qhl-plot: warning: {message}", file=sys.stderr)
    return 0


def _draw(options: argparse.Namespace) -> None:
    files, output = options.files, options.output
    if output is not None and output.suffix.lower() not in _FORMATS:
        raise ValueError(f"the output must end in .png, .pdf or .svg, not {output}")
    if not options.spectrum and (options.q or options.broadening is not None):
        raise ValueError("-q and --broadening need --spectrum")
    results = [qhl.load(path) for path in files]
    for path, result in zip(files, results, strict=True):
        if result.attrs.get("realizations_done") == 0:
            raise ValueError(f"{path}: holds no realization yet")
    ending = "-spectrum.png" if options.spectrum else ".png"
    output = output or files[0].with_name(files[0].stem + ending)
    inputs = [*files, options.meanfield] if options.meanfield else files
    meanfield = qhl.load(options.meanfield) if options.meanfield else None
    if output.exists() and any(output.samefile(path) for path in inputs):
        raise ValueError(f"{output} is one of the results: name another output")

    matplotlib.use("agg")  # login nodes have no display
    from qhl import plot

    if options.spectrum:
        figure = plot.spectrum(
            *results, q=options.q, meanfield=meanfield, broadening=options.broadening
        )
    else:
        figure = plot.overview(*results, meanfield=meanfield)
    figure.savefig(output, dpi=130)
    for path, result in zip(files, results, strict=True):
        if result.attrs["kind"] == "run":
            print(f"{path}: {_exponents(result)}")
        if start(result) == "velocity" and not resolves_spectrum(result):
            needs = f"time_grid = linear with steps below {longest_step(result):.2g}"
            print(f"{path}: no D(ω), which needs {needs}")
    print(f"Wrote {output}")


def _exponents(run: xr.Dataset) -> str:
    try:
        return str(qhl.fit_exponent(run))
    except qhl.TooLittleData as reason:
        return f"no exponent: {reason}"
