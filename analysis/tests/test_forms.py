from dataclasses import replace

import numpy as np
import pytest
import qhl

FORMS = {
    "power": (lambda t: 2.3 * t**-0.2, {"a": 2.3, "alpha": 0.8}),
    "log": (lambda t: 1.9 - 0.2 * np.log(t), {"a": 1.9, "b": 0.2}),
    "constant": (lambda t: 1.2 + 3 / t, {"d_inf": 1.2, "b": 3.0}),
}


@pytest.mark.parametrize("name", FORMS)
def test_the_form_put_in_is_found_and_the_others_rejected(synthetic, name):
    curve, parameters = FORMS[name]
    comparison = qhl.compare_forms(synthetic(curve, realizations=1000, noise=0.03))
    assert comparison.allowed == [name]
    fit = comparison.fits[name]
    assert fit.parameters == pytest.approx(parameters, rel=0.02)
    assert fit([10, 100]) == pytest.approx(curve(np.array([10, 100])), rel=0.01)


def test_noisy_data_do_not_decide(synthetic):
    comparison = qhl.compare_forms(synthetic(FORMS["log"][0], noise=0.5), (8, 32))
    assert comparison.allowed == sorted(FORMS, key=lambda name: -comparison.fits[name].p_value)


def test_a_form_is_rejected_below_one_percent(synthetic):
    comparison = qhl.compare_forms(synthetic(FORMS["log"][0]))
    fit = comparison.fits["log"]
    fits = {"kept": replace(fit, p_value=0.011), "rejected": replace(fit, p_value=0.009)}
    assert replace(comparison, fits=fits).allowed == ["kept"]
    assert f"b = {fit.parameters['b']:.4f} ± {fit.errors['b']:.4f}" in str(comparison)


def test_chi2_is_the_distance_in_the_covariance_of_the_mean(synthetic):
    run = synthetic(FORMS["log"][0])
    comparison = qhl.compare_forms(run)
    t, x2 = np.array(comparison.times), run.samples_x2
    d_est = (x2.sel(time=t).values - x2.sel(time=t / 2, method="nearest").values) / (t / 2)
    miss = d_est.mean(axis=0) - comparison.fits["power"](t)
    chi2 = miss @ np.linalg.solve(np.cov(d_est.T) / 100, miss)
    assert comparison.fits["power"].chi2 == pytest.approx(chi2)


def test_a_fourth_form_rejects_all_three(synthetic):
    comparison = qhl.compare_forms(synthetic(lambda t: 1.5 + 0.3 * np.sin(2 * np.log(t))))
    assert comparison.allowed == []
    assert str(comparison).endswith("none")


@pytest.mark.parametrize("name", FORMS)
def test_errors_and_p_values_cover_with_an_estimated_covariance(synthetic, name):
    """With 30 realizations, uncorrected errors would be too small by a tenth."""
    curve, parameters = FORMS[name]
    runs = (synthetic(curve, realizations=30, seed=seed) for seed in range(300))
    fits = [qhl.compare_forms(run, (10, 128)).fits[name] for run in runs]
    for key, value in parameters.items():
        pulls = np.array([(fit.parameters[key] - value) / fit.errors[key] for fit in fits])
        # Three standard deviations over 300 trials, about Student's t with 25 degrees of freedom.
        assert pulls.std() == pytest.approx(1.04, abs=0.135)
        assert np.mean(np.abs(pulls) < 1) == pytest.approx(0.673, abs=0.08)
    assert np.mean([fit.p_value for fit in fits]) == pytest.approx(0.5, abs=0.05)


def test_the_decay_can_be_chosen(synthetic):
    run = synthetic(lambda t: 1 + 2 / np.sqrt(t), realizations=1000, noise=0.03)
    assert qhl.compare_forms(run, decay=0.5).allowed == ["constant"]
    assert "constant" not in qhl.compare_forms(run).allowed


def test_more_times_than_realizations(synthetic):
    run = synthetic(FORMS["power"][0], realizations=20, times=np.arange(1, 257))
    comparison = qhl.compare_forms(run)
    assert 3 <= len(comparison.times) <= 4
    fit = comparison.fits["power"]
    assert abs(fit.parameters["alpha"] - 0.8) < 4 * fit.errors["alpha"]


def test_linearly_dependent_times_are_left_out(synthetic):
    comparison = qhl.compare_forms(synthetic(FORMS["power"][0], rank=8))
    assert 3 <= len(comparison.times) <= 8
    assert "power" in comparison.allowed
    for options in ({"rank": 1}, {"noise": 0}):
        with pytest.raises(qhl.TooLittleData, match="independent values"):
            qhl.compare_forms(synthetic(FORMS["power"][0], **options))
