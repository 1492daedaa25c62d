"""Averages against independent values, and their error bars."""

import numpy as np
import pytest
from support import tau

# <<x2>> and its error at t = 1, 2, 4, ..., from a separate NumPy implementation.
REFERENCE = {
    (49, 1, "orthogonal", 1500): (
        [1.3890, 3.2203, 6.7780, 11.8462, 15.6812, 17.0941],
        [0.0017, 0.0050, 0.0127, 0.0228, 0.0270, 0.0271],
    ),
    (49, 2, "orthogonal", 400): (
        [1.1874, 2.7025, 5.8648, 11.4026, 18.1495, 23.4262],
        [0.0026, 0.0077, 0.0189, 0.0373, 0.0495, 0.0492],
    ),
    (49, 8, "orthogonal", 40): (
        [1.0188, 2.2427, 5.0117, 10.4139, 18.1824, 24.0976],
        [0.0044, 0.0131, 0.0339, 0.0712, 0.1148, 0.1071],
    ),
    (49, 2, "unitary", 150): (
        [1.3894, 3.1827, 6.6459, 12.7036, 19.8863, 24.6071],
        [0.0043, 0.0115, 0.0263, 0.0490, 0.0602, 0.0551],
    ),
    (225, 1, "orthogonal", 300): (
        [1.3904, 3.2260, 6.8234, 13.0759, 23.9828, 39.6222],
        [0.0010, 0.0031, 0.0082, 0.0190, 0.0405, 0.0651],
    ),
    (225, 2, "orthogonal", 30): (
        [1.1896, 2.7128, 5.8721, 11.8489],
        [0.0065, 0.0193, 0.0440, 0.0983],
    ),
}


@pytest.mark.parametrize("case", REFERENCE, ids=str)
def test_averages_agree_with_the_reference(run, case):
    nphi, flavors, ensemble, realizations = case
    values, errors = REFERENCE[case]
    times = 2 ** np.arange(len(values))
    keys = dict(nphi=nphi, flavors=flavors, ensemble=ensemble, realizations=realizations)
    origins = 8 if flavors == 1 else 1
    result = run(**keys, t_max=times[-1], time_points=times[-1], origins=origins, method="fast")
    deviations = (result["x2"][times] - values) / np.hypot(result["x2_err"][times], errors)
    assert abs(deviations).max() < 4


@pytest.mark.parametrize(
    "keys, g",
    [
        (dict(flavors=1), 1),
        (dict(flavors=1, correlation_length=1), 1 / 4),
        (dict(flavors=3), 1 / 2 + 1 / 6),
        (dict(flavors=2, ensemble="unitary"), 1),
        (dict(flavors=3, ensemble="diagonal"), 1 / 3),
        (dict(flavors=2, ensemble="mixed", weights="0.6 0.1 0.3"), 0.6 + 0.4 / 2),
        (dict(flavors=2, ensemble="constrained"), 1),
    ],
    ids=str,
)
def test_short_time_law(run, keys, g):
    """<<x2>> = 1/2 + g t^2 / (1 + xi^2)^2"""
    result = run(nphi=40, t_max=0.02, time_points=1, realizations=600, method="fast", **keys)
    assert result["x2"][0] == pytest.approx(0.5, abs=1e-11)
    coefficient, error = (result["x2"][1] - 0.5) / 0.02**2, result["x2_err"][1] / 0.02**2
    assert abs(coefficient - g) < 4 * error < 0.1 * g


@pytest.mark.parametrize("grid", ["linear", "log"])
def test_error_bars_are_numpys(run, grid):
    keys = dict(nphi=10, flavors=2, ensemble="unitary", time_points=9, time_grid=grid)
    result = run(**keys, realizations=23, save="tau", method="fast", ranks=3)
    times, x2 = list(result["time"]), result["samples/x2"]
    with_half = [t for t in times[1:] if np.isclose(times, t / 2, 1e-12, 0).any()]
    np.testing.assert_array_equal(result["d_est_time"], with_half)
    halves = [np.argmin(abs(result["time"] - t / 2)) for t in with_half]
    d_est = (x2[:, [times.index(t) for t in with_half]] - x2[:, halves]) / result["time"][halves]
    samples = dict(tau_real=tau(result).real, tau_imag=tau(result).imag, x2=x2, d_est=d_est)
    for name, values in samples.items():
        np.testing.assert_allclose(result[name], values.mean(0), 1e-12, 1e-14)
        error = values.std(0, ddof=1) / np.sqrt(23)
        np.testing.assert_allclose(result[name + "_err"], error, 1e-10, 1e-14)


def test_one_realization_has_no_error_bar(run):
    result = run(nphi=5, realizations=1)
    assert np.isnan(result["x2_err"]).all() and np.isfinite(result["x2"]).all()


def test_error_bars_cover_at_the_expected_rate(run):
    """Even where the error bar itself decides when to stop, here after some 100 samples."""
    keys = dict(nphi=12, t_max=2, time_points=2, method="fast")
    truth = run(**keys, realizations=40000, seed=0)
    results = [run(**keys, target_error=0.04, seed=seed) for seed in range(1, 61)]
    for name in ("x2", "d_est"):
        z = np.array([(r[name][-1] - truth[name][-1]) / r[name + "_err"][-1] for r in results])
        assert abs(np.mean(abs(z) < 1) - 0.68) < 3 * np.sqrt(0.68 * 0.32 / len(z))
        assert abs(z.std() - 1) < 3 / np.sqrt(2 * len(z))
