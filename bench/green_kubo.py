"""The velocity start against the line and LAPACK. All is `fast` in single precision."""

import time
from functools import partial
from statistics import median_high as median

import numpy as np
import scipy.linalg
from report import FEW_REPEATS, REPEATS, row, table, with_range

from measure import Timing, d_est_samples, fast, in_turns

# Each start on the smallest torus that moves D_est(32) at N = 2 by no more than 0.5%:
# Nφ, the realizations that are timed, and those that give the scatter.
SMALLEST_TORI = {"line": (380, 2, 120), "velocity": (36, 600, 40000)}


def single(start: str, nphi: int, flavors: int, count: int, **keys: object) -> Timing:
    return fast(nphi, flavors, count, "", start=start, precision="single", **keys)


def velocity() -> None:
    """The core time to one error bar is a realization's time by its variance."""
    ways = [partial(single, start, n, 2, timed) for start, (n, timed, _) in SMALLEST_TORI.items()]
    timings = in_turns(ways, REPEATS)
    table("start", "Nφ", "seconds", "samples", "D_est(32)", "scatter", "core seconds to ±0.002")
    costs, doubt = [], 0.0
    for (start, (nphi, _, count)), each in zip(SMALLEST_TORI.items(), timings, strict=True):
        d_est = d_est_samples(start=start, nphi=nphi, flavors=2, realizations=count)
        seconds, scatter = median(each).seconds, float(d_est.std(ddof=1))
        costs.append(seconds * (scatter / 0.002) ** 2)
        doubt += ((d_est - d_est.mean()) ** 2).var() / scatter**4 / count
        mean = f"{d_est.mean():.4f} ± {scatter / np.sqrt(count):.4f}"
        row(start, nphi, seconds, count, mean, scatter, costs[-1])
    print(f"\nThe ratio is {costs[0] / costs[1]:.0f}, ± {np.sqrt(doubt):.0%} from the variances.")


def cutoff() -> None:
    """From equal seeds, so that most of the scatter cancels."""
    table("N", "Nφ", "t", "samples", "change of D_est(t) with `cutoff = 0.01`")
    cases = [(2, 36, 2, 2000), (2, 36, 32, 4000), (2, 72, 128, 300), (8, 24, 32, 300)]
    for flavors, nphi, t_max, count in cases:
        keys = {"nphi": nphi, "flavors": flavors, "t_max": t_max, "realizations": count}
        exact, cut = (d_est_samples(start="velocity", **keys, cutoff=c) for c in (1e-4, 0.01))
        change = (cut - exact) / exact.mean()
        error = change.std(ddof=1) / np.sqrt(count)
        row(flavors, nphi, t_max, count, f"{change.mean():+.3%} ± {error:.3%}")


def lapack_seconds(size: int) -> float:
    """Of cheevd or cheevr, whichever is faster, for all vectors of a random Hermitian matrix."""
    real, imag = np.random.default_rng(1).normal(size=(2, size, size))
    matrix, best = (real + real.T + 1j * (imag - imag.T)).astype(np.complex64), np.inf
    for driver in ("evd", "evr"):
        start = time.perf_counter()
        scipy.linalg.eigh(matrix, driver=driver, check_finite=False)
        best = min(best, time.perf_counter() - start)
    return best


def lapack() -> None:
    table("N = 1, Nφ = 1024, t_max", "seconds", "over LAPACK's diagonalization")
    for t_max in (32, 1e6):
        turns = [
            (single("velocity", 1024, 1, 3, t_max=t_max).seconds, lapack_seconds(1024))
            for _ in range(FEW_REPEATS)
        ]
        ratios = [own / lapack for own, lapack in turns]
        row(f"{t_max:g}", median(own for own, _ in turns), with_range(ratios))
