"""The benchmark: `bench.py [PART...]`. docs/performance.md explains the tables that it prints.

What is compared is timed in turn, several times, and the median is kept. On a shared host the best
of each would pair a quiet moment with a busy one.
"""

import math
import shutil
import sys
from collections.abc import Callable
from pathlib import Path
from statistics import median_high as median

import h5py
import numpy as np
from green_kubo import velocity
from matplotlib.figure import Figure
from report import FEW_REPEATS, REPEATS, row, table, with_range

from measure import (
    FOLDER,
    RESULT,
    Timing,
    fast,
    gemm_flops,
    peer,
    planned_mebibytes,
    qhl,
    useful_flops,
)

PRECISIONS = ("double", "single")


def saved_for_peers() -> Path:
    fast(225, 2, 1, save="tau,disorder")
    return shutil.copyfile(RESULT, FOLDER / "for-peers.h5")


def methods() -> None:
    def one(method: str, options: str = "") -> Timing:
        return qhl(options, method=method, nphi=225, flavors=2, realizations=1)

    saved = saved_for_peers()
    ways: dict[str, tuple[int, Callable[[], Timing]]] = {
        "(a) SciPy `expm_multiply`": (1, lambda: peer("scipy", saved)),
        "(b) NumPy, dense H, Lanczos": (REPEATS, lambda: peer("numpy", saved)),
        "(c) `-mat_type aij -mfn_ncv 30`": (1, lambda: one("sparse", "-mat_type aij -mfn_ncv 30")),
        "`sparse`": (1, lambda: one("sparse")),
        "`matrix-free`": (REPEATS, lambda: one("matrix-free")),
        "`fast`, double": (REPEATS, lambda: fast(225, 2, 6)),
        "`fast`, single": (REPEATS, lambda: fast(225, 2, 12, precision="single")),
    }
    timings: dict[str, list[Timing]] = {name: [] for name in ways}
    for turn in range(REPEATS):
        for name, (repeats, way) in ways.items():
            if turn < repeats:
                timings[name].append(way())
    typical = [median(each) for each in timings.values()]
    table("way", "seconds", "against (a)", "against (b)", "peak MiB")
    for name, timing in zip(ways, typical, strict=True):
        ratios = (peer_timing.seconds / timing.seconds for peer_timing in typical[:2])
        row(name, timing.seconds, *ratios, round(timing.mebibytes))


def quspin() -> None:
    saved = saved_for_peers()
    before, other, after = fast(225, 2, 3), peer("quspin", saved), fast(225, 2, 3)
    table("QuSpin's seconds", "over `fast`, double", "peak MiB")
    row(other.seconds, 2 * other.seconds / (before.seconds + after.seconds), round(other.mebibytes))


def flops() -> None:
    table("Nφ", "N", "precision", "useful flops over gemm's")
    cases = [(225, 2, 6, REPEATS), (225, 8, 1, REPEATS), (1024, 2, 1, FEW_REPEATS)]
    for nphi, flavors, count, repeats in cases:
        for precision in PRECISIONS:
            turns = [
                (fast(nphi, flavors, count, precision=precision), gemm_flops(precision))
                for _ in range(repeats)
            ]
            ratios = [useful_flops(nphi, flavors, timing) / limit for timing, limit in turns]
            row(nphi, flavors, precision, with_range(ratios))


def kernels() -> None:
    table("`-qhl_kernel`", *(f"time over the first, {precision}" for precision in PRECISIONS))
    with open("/proc/cpuinfo") as info:
        processor = info.read()
    names = [name for name in ("avx512", "avx2") if name in processor] + ["blas"]
    keys = {"method": "fast", "nphi": 225, "flavors": 2, "realizations": 3}
    turns = [
        [
            [qhl(f"-qhl_kernel {name}", 1, precision=p, **keys).seconds for p in PRECISIONS]
            for name in names
        ]
        for _ in range(REPEATS)
    ]
    seconds = np.median(turns, axis=0)
    for name, ratios in zip(names, seconds / seconds[0], strict=True):
        row(name, *ratios)


def ranks() -> None:
    turns = [[fast(225, 2, 24, count).seconds for count in (1, 2)] for _ in range(REPEATS)]
    table("seconds on one rank", "on two", "ratio")
    row(*np.median(turns, axis=0), with_range([one / two for one, two in turns]))


def precision() -> None:
    table("Nφ", "N", "t_max", "largest relative error of x2", "relative spread of x2(t_max)")
    for nphi, flavors, t_max in [(225, 2, 32), (49, 8, 32), (2025, 1, 256)]:
        x2 = []
        for name in PRECISIONS:
            fast(nphi, flavors, 10, precision=name, t_max=t_max)
            with h5py.File(RESULT) as file:
                x2.append(file["samples/x2"][:, 1:])
        error, spread = abs(x2[1] / x2[0] - 1).max(), x2[0][:, -1].std(ddof=1) / x2[0][:, -1].mean()
        row(nphi, flavors, t_max, f"{error:.1e}", f"{spread:.2f}")


def memory() -> None:
    table("method", "Nφ", "N", "peak MiB", "`qhl plan` MiB")
    cases = [("fast", 225, 8), ("fast", 441, 8), ("fast", 2025, 2), ("fast", 16384, 1)]
    for method, nphi, flavors in [*cases, ("matrix-free", 441, 4), ("sparse", 121, 3)]:
        keys = {"method": method, "nphi": nphi, "flavors": flavors, "realizations": 1, "t_max": 0.1}
        row(
            method,
            nphi,
            flavors,
            round(qhl("", 1, **keys).mebibytes),
            round(planned_mebibytes(**keys)),
        )


def scaling() -> None:
    figure = Figure((9, 3.8), layout="constrained")
    by_size, by_flavors = figure.subplots(1, 2)
    table("series", "sizes", "seconds", "exponent", "of the cost model")
    series = [
        (by_size, "N = 2", 2.5, {n: (n, 2) for n in (100, 225, 441, 900)}),
        (by_size, "N = 1", 1.5, {n: (n, 1) for n in (225, 1024, 4096, 16384)}),
        (by_flavors, "Nφ = 121", 2.0, {n: (121, n) for n in (2, 4, 8, 16)}),
    ]
    for axes, label, power, cases in series:
        counts = {case: math.ceil(2 / fast(*case, 1).seconds) for case in cases.values()}
        turns = [[fast(*case, counts[case]).seconds for case in counts] for _ in range(FEW_REPEATS)]
        x, seconds = np.array(list(cases)), np.median(turns, axis=0)
        (line,) = axes.loglog(x, seconds, "o-", label=label)
        model = seconds[0] * (x / x[0]) ** power
        axes.loglog(x, model, ":", color=line.get_color(), label=f"power {power}")
        exponent = float(np.polyfit(np.log(x), np.log(seconds), 1)[0])
        row(label, ", ".join(map(str, x)), ", ".join(f"{s:.3g}" for s in seconds), exponent, power)
    for axes, name in [(by_size, "Nφ"), (by_flavors, "N")]:
        axes.set(xlabel=name, ylabel="seconds a realization (fast, double, t = 32)")
        axes.legend()
    by_flavors.set_xticks([2, 4, 8, 16], ["2", "4", "8", "16"])
    by_flavors.set_xticks([], minor=True)
    figure.savefig(FOLDER / "scaling.png", dpi=110)
    print("\nThe plot is", FOLDER / "scaling.png")


PARTS = {
    p.__name__: p
    for p in (velocity, methods, quspin, flops, kernels, ranks, precision, memory, scaling)
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        raise SystemExit(f"no part {unknown.pop()}; the parts are {', '.join(PARTS)}")
    FOLDER.mkdir(exist_ok=True)
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
