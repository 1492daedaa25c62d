"""The velocity start against the line, the BLAS and LAPACK. All is `fast` in single precision."""

import time
from statistics import median_high as median

import h5py
import numpy as np
import scipy.linalg
from report import FEW_REPEATS, REPEATS, row, table, with_range

from measure import RESULT, Timing, fast, gemm_flops, useful_flops


def single(start: str, nphi: int, flavors: int, count: int, **keys: object) -> Timing:
    return fast(nphi, flavors, count, 1, start=start, precision="single", **keys)


def scatter(start: str, nphi: int, samples: int) -> float:
    """Of D_est(32) at N = 2, between realizations. This is not timed, so it takes two ranks."""
    fast(nphi, 2, samples, 2, start=start, precision="single", seed=100)
    with h5py.File(RESULT) as file:
        x2 = file["samples/x2"][:]
    return float(np.std((x2[:, 32] - x2[:, 16]) / 16, ddof=1))


def error_bar() -> None:
    """The core time to one error bar is a realization's time by its variance."""
    cases = [("line", 625, 2, 300), ("velocity", 64, 400, 10000)]
    turns = [
        [single(start, nphi, 2, timed, seed=turn).seconds for start, nphi, timed, _ in cases]
        for turn in range(REPEATS)
    ]
    table("start", "Nφ", "seconds", "scatter of D_est(32)", "samples", "core seconds to ±0.002")
    costs = []
    for (start, nphi, _, samples), seconds in zip(cases, zip(*turns, strict=True), strict=True):
        deviation = scatter(start, nphi, samples)
        costs.append(median(seconds) * (deviation / 0.002) ** 2)
        row(start, nphi, median(seconds), deviation, samples, costs[-1])
    doubt = np.sqrt(sum(2 / (samples - 1) for *_, samples in cases))
    print(f"\nThe ratio is {costs[0] / costs[1]:.0f}, ± {doubt:.0%} from the variances.")


def against_the_line() -> None:
    table("Nφ = 225, N", "products: line", "velocity", "time: line over velocity")
    for flavors, count, repeats in [(2, 4, REPEATS), (8, 1, FEW_REPEATS)]:
        turns = [
            [single(start, 225, flavors, count, seed=turn) for start in ("line", "velocity")]
            for turn in range(repeats)
        ]
        ratios = [line.seconds / velocity.seconds for line, velocity in turns]
        row(flavors, *(timing.products for timing in turns[0]), with_range(ratios))


def against_gemm() -> None:
    table("Nφ", "N", "milliseconds", "useful flops over cgemm's")
    for nphi, flavors, count in [(64, 2, 200), (128, 2, 40), (64, 8, 20), (128, 8, 4)]:
        turns = [
            (single("velocity", nphi, flavors, count), gemm_flops("single")) for _ in range(REPEATS)
        ]
        ratios = [useful_flops(nphi, flavors, timing) / limit for timing, limit in turns]
        row(nphi, flavors, 1e3 * median(timing.seconds for timing, _ in turns), with_range(ratios))


def lapack_seconds(size: int) -> float:
    """Of cheevd or cheevr, whichever is faster, for all vectors of a random Hermitian matrix."""
    real, imag = np.random.default_rng(1).normal(size=(2, size, size))
    matrix, best = (real + real.T + 1j * (imag - imag.T)).astype(np.complex64), np.inf
    for driver in ("evd", "evr"):
        start = time.perf_counter()
        scipy.linalg.eigh(matrix, driver=driver, check_finite=False)
        best = min(best, time.perf_counter() - start)
    return best


def against_lapack() -> None:
    table("N = 1, Nφ = 1024, t_max", "seconds", "over LAPACK's diagonalization")
    for t_max in (32, 1e6):
        turns = [
            (single("velocity", 1024, 1, 3, t_max=t_max).seconds, lapack_seconds(1024))
            for _ in range(REPEATS)
        ]
        ratios = [own / lapack for own, lapack in turns]
        row(f"{t_max:g}", median(own for own, _ in turns), with_range(ratios))


def velocity() -> None:
    error_bar()
    against_the_line()
    against_gemm()
    against_lapack()
