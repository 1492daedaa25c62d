"""Errors from bins of τ: against those from its rows, and against the scatter between runs."""

import shutil

import h5py
import numpy as np
import pytest
import qhl
import xarray as xr
from numpy.testing import assert_allclose

LINE = "run --nphi 16 --method fast --t_max 4 --time_points 8"
OMEGA = [0.3, 1, 2]
TRIALS = 150


def errors(run):
    """Those of the density and of Σ, where they are not zero by symmetry."""
    density = qhl.density_profile(run, [-2, 0, 1]).density_err[1:]
    spectrum = qhl.spectrum(run, OMEGA).isel(q=slice(1, None))
    parts = density, spectrum.sigma_real_err, spectrum.sigma_imag_err
    return np.concatenate([part.values.ravel() for part in parts])


def rate(run):
    """The diffusion constant that the longest wave shows, over the one that x2 shows."""
    return -np.log(run.tau_real.sel(n=1, time=2)) / run.x2.sel(time=2)


@pytest.mark.parametrize("keys", ["--nphi 16", "--nphi 9 --flavors 2 --ensemble unitary"])
def test_bins_of_one_realization_give_the_errors_of_the_rows(written, keys):
    path = written("few.h5", f"{LINE.replace('--nphi 16', keys)} --realizations 16 --save tau")
    rows, bins = qhl.load(path), qhl.load(path, extras=False)
    assert_allclose(errors(bins), errors(rows), rtol=1e-5)
    assert_allclose(qhl.jackknife(rate, bins), qhl.jackknife(rate, rows), rtol=1e-5)
    averages = ["x2", "d_est", "tau_real", "tau_imag"]
    for run in (rows, bins):
        value, error = qhl.jackknife(lambda run: run[averages], run)
        for name in averages:
            assert value[name].equals(run[name])
            assert_allclose(error[name], run[f"{name}_err"], rtol=1e-5, atol=1e-12)


@pytest.fixture
def many_file(written):
    return written("many.h5", f"{LINE} --realizations 1000 --save tau")


@pytest.mark.filterwarnings("error::UserWarning")
def test_full_bins_agree_with_the_rows(many_file):
    """An error from 32 bins scatters by 1/√62. The limits are four of that, and three."""
    ratios = errors(qhl.load(many_file, extras=False)) / errors(qhl.load(many_file))
    assert_allclose(ratios, 1, atol=4 / 62**0.5)
    assert ratios.mean() == pytest.approx(1, abs=3 / 62**0.5)


def test_bins_of_unequal_size_have_the_textbook_weights(written):
    """The variance from pseudo-values, with each bin left out of the rows by hand."""
    path = written("unequal.h5", f"{LINE} --realizations 13 --bins 8 --save tau")
    run = qhl.load(path)
    ratios, pseudo = [], []
    for k in range(8):
        rest = run.isel(realization=run.samples_index % 8 != k).mean("realization")
        without = rate(xr.Dataset({"tau_real": rest.samples_tau_real, "x2": rest.samples_x2}))
        ratios.append(13 / (2 if k < 5 else 1))
        pseudo.append(ratios[-1] * rate(run) - (ratios[-1] - 1) * without)
    ratios, pseudo = np.array(ratios), np.array(pseudo)
    variance = np.mean((pseudo - np.sum(pseudo / ratios)) ** 2 / (ratios - 1))
    _, error = qhl.jackknife(rate, qhl.load(path, extras=False))
    assert error == pytest.approx(variance**0.5, rel=1e-5)


def drawn_from(population, sizes, total, rng):
    """A run of `total` realizations from the population, of which the first are in these bins."""
    run = population.drop_dims("realization").copy()
    chosen = rng.integers(population.sizes["realization"], size=total)
    for part in ("real", "imag"):
        tau = population[f"samples_tau_{part}"].values[chosen]
        run.variables[f"tau_{part}"].values = tau.mean(axis=0)
        binned = tau[: sizes.sum(), :, : run.sizes["tau_bins_n"]]
        means = [each.mean(axis=0) for each in np.split(binned, sizes.cumsum()[:-1])]
        run.variables[f"tau_bins_deviation_{part}"].values = means - binned.mean(axis=0)
    run.variables["tau_bins_count"].values = sizes
    return run.assign_attrs(realizations_done=total)


@pytest.mark.filterwarnings("ignore:the bins of τ hold")
@pytest.mark.parametrize("total", [176, 700], ids=["whole", "partial"])
def test_the_errors_cover_with_very_unequal_bins(many_file, total):
    """Limits are three standard deviations. With 31 degrees of freedom, pulls scatter by 1.03."""
    population, rng = qhl.load(many_file), np.random.default_rng(0)
    truth, sizes = qhl.spectrum(population.sel(n=2), 1).sigma_imag.item(), np.tile([1, 10], 16)
    pulls = []
    for _ in range(TRIALS):
        found = qhl.spectrum(drawn_from(population, sizes, total, rng).sel(n=2), 1)
        pulls.append((found.sigma_imag.item() - truth) / found.sigma_imag_err.item())
    assert abs(np.mean(pulls)) < 3 / TRIALS**0.5
    assert np.std(pulls) == pytest.approx(1.03, abs=3 / (2 * TRIALS) ** 0.5)


def test_a_fit_inside_the_function_is_resampled_too(synthetic):
    run = synthetic(lambda t: 2.3 * t**-0.2, realizations=25)
    fit = qhl.fit_exponent(run, (16, 256))
    found = qhl.jackknife(lambda run: qhl.fit_exponent(run, (16, 256)).alpha, run)
    assert found == pytest.approx((fit.alpha, fit.alpha_err))


def test_x2_alone_is_resampled_more_finely_than_the_bins(many_file):
    run, seen = qhl.load(many_file, extras=False), []

    def last(run):
        seen.append(run.realizations_done)
        return run.x2.values[-1]

    assert qhl.jackknife(last, run)[1] == pytest.approx(run.x2_err.values[-1], rel=3 / 398**0.5)
    assert seen.count(995) == 200


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("--realizations 1", "errors need 2 realizations, and the run has 1"),
        ("--realizations 9 --bins 0", "no bins of τ"),
    ],
)
def test_missing_errors_are_explained(written, keys, message):
    run = qhl.load(written("lacking.h5", f"{LINE} {keys}"))
    with pytest.warns(UserWarning, match=f"has no error bars: .*{message}"):
        assert np.isnan(errors(run)).all()
    with pytest.raises(qhl.TooLittleData, match=message):
        qhl.jackknife(rate, run)


def test_rough_errors_are_called_so(many_file):
    with pytest.warns(UserWarning, match="only 3 realizations, .* uncertain by 50%"):
        assert (errors(qhl.load(many_file).isel(realization=slice(3))) > 0).all()


def test_what_cannot_be_resampled_gets_no_error_of_zero(shipped, many_file):
    with pytest.raises(qhl.TooLittleData, match="save = correlation"):
        qhl.jackknife(lambda run: run.correlation, shipped("velocity-n1-nphi128"))
    with pytest.raises(qhl.TooLittleData, match="cannot be resampled"):
        qhl.jackknife(lambda run: run.samples_c1_drift.mean(), qhl.load(many_file))
    run = qhl.load(many_file).isel(realization=slice(10))
    with pytest.warns(UserWarning, match="its own argument"):
        qhl.jackknife(lambda _: run.x2, run)
    with pytest.raises(ValueError, match="real numbers"):
        qhl.jackknife(lambda run: 1j * run.x2, qhl.load(many_file))


def test_bins_that_hold_a_part_of_a_merged_run_are_scaled_or_refused(written, many_file):
    """The realizations 0 to 999 again: 500 without bins, as in an old file, and then with."""
    unbinned = written("unbinned.h5", f"{LINE} --realizations 500 --bins 0")

    def merged(count):
        later = written("later.h5", f"{LINE} --first_realization 500 --realizations {count}")
        return qhl.load(written("merged.h5", f"merge {unbinned} {later}"))

    run = merged(500)
    with pytest.warns(UserWarning, match="hold 500 of the 1000 realizations"):
        assert np.mean(errors(run) / errors(qhl.load(many_file))) == pytest.approx(1, abs=0.2)
    with pytest.raises(qhl.TooLittleData, match="only one of the two"):
        qhl.jackknife(rate, run)
    with pytest.warns(UserWarning, match="no error bars: the bins of τ hold only 5 of the 505"):
        assert np.isnan(errors(merged(5))).all()


def test_bins_are_checked_also_when_only_their_own_checksums_are_left(many_file, tmp_path):
    """So it is after release 1.1.0 has continued the file."""
    path = shutil.copy(many_file, tmp_path / "carried.h5")
    with h5py.File(path, "r+") as file:
        for name in file["tau_bins"]:
            del file["crc32"].attrs[f"tau_bins/{name}"]
    assert qhl.load(path).identical(qhl.load(many_file))
    with h5py.File(path, "r+") as file:
        file["tau_bins/deviation_real"][3, 2, 1] = 0
    with pytest.raises(qhl.ResultFileError, match="tau_bins/deviation_real"):
        qhl.load(path)
