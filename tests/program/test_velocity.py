"""The velocity start against the paper's Liouvillian, against the line, and against other codes."""

import re

import numpy as np
import oracle
import pytest
from scipy.special import erfi
from support import METHODS, MODELS, assert_same_result, error_line, flags, read, tau

EXHAUSTED = dict(nphi=3, flavors=2)  # Lanczos runs out of states
# Steps from 3e-4 to 10, and so more times than one pass of the diagonalization takes.
SHORT_TO_LONG = dict(t_max=64, time_points=66, time_grid="log")
SAVED = dict(start="velocity", realizations=2, seed=77, save="correlation,disorder")
QUICK = dict(start="velocity", method="fast", precision="single")


def name(keys):
    return "-".join(map(str, keys.values()))


def assert_obeys_the_paper(*results, bound=1e-7):
    for sample in range(len(results[0]["samples/index"])):
        correlation, x2 = oracle.green_kubo(results[0], sample)
        for result in results:
            label = result["method"]
            np.testing.assert_allclose(
                result["samples/correlation"][sample], correlation, 0, bound, err_msg=label
            )
            spread = result["samples/x2"][sample] - 0.5
            np.testing.assert_allclose(spread, x2 - 0.5, bound, 2e-16, err_msg=label)


@pytest.mark.parametrize("model", [*MODELS, EXHAUSTED], ids=name)
def test_every_method_obeys_the_paper(run, model):
    assert_obeys_the_paper(*(run(**model, **SHORT_TO_LONG, **SAVED, method=m) for m in METHODS))


@pytest.mark.parametrize("flavors", [1, 2])
@pytest.mark.parametrize("t_max, points", [(150, 2), (0.01, 5)])
def test_linear_grids(run, flavors, t_max, points):
    keys = dict(nphi=8, flavors=flavors, t_max=t_max, time_points=points, **SAVED)
    assert_obeys_the_paper(*(run(**keys, method=method) for method in METHODS))


@pytest.mark.parametrize("model", [MODELS[4], MODELS[6], MODELS[11], EXHAUSTED], ids=name)
def test_times_too_long_for_a_chain(run, model):
    keys = dict(t_max=3000, time_points=100, time_grid="log", method="fast")
    assert_obeys_the_paper(run(**model, **keys, **SAVED))


def test_the_longest_time_on_many_output_times(run):
    keys = SAVED | dict(nphi=4, flavors=2, t_max=1e6, time_points=50, realizations=1)
    assert_obeys_the_paper(run(**keys, method="fast"))


def test_single_precision_gives_way_before_its_rounding_shows(run):
    keys = dict(start="velocity", nphi=8, flavors=2, time_grid="log", method="fast", realizations=2)
    for t_max, used in ((2048, "single"), (1e5, "double")):
        asked, exact = (run(**keys, t_max=t_max, precision=p) for p in ("single", "double"))
        np.testing.assert_allclose(asked["samples/x2"], exact["samples/x2"], rtol=1e-3)
        assert asked["precision"] == used


def test_a_bound_that_is_too_small_is_mended(qhl, tmp_path):
    keys = flags(**SAVED, nphi=7, flavors=2, t_max=1000, method="fast")
    products = []
    for factor in (1, 0.98):
        done = qhl("run", *keys, "--overwrite", "-qhl_bound_factor", factor, "-info", ":sys")
        products.append(int(re.search(r"(\d+) products", done.stdout)[1]))
        assert_obeys_the_paper(read(tmp_path / "qhl.h5"))
    assert products[1] > 1.05 * products[0]


def test_ranks_can_share_a_realization(run):
    keys = dict(nphi=7, flavors=2, ensemble="unitary", t_max=8, time_points=4, **SAVED)
    assert_obeys_the_paper(run(**keys, ranks=3, ranks_per_realization=3))


def test_at_one_flavor_any_time_is_exact_on_a_torus_of_many_blocks(run):
    """It is large enough to have close pairs of levels, which are summed apart."""
    result = run(
        nphi=500, cutoff=0.3, t_max=1e6, time_points=80, time_grid="log", method="fast", **SAVED
    )
    h = oracle.hamiltonian(result, 0).toarray()
    k = np.arange(500)
    distance = ((k - k[:, None] + 250) % 500 - 250) * np.sqrt(2 * np.pi / 500)
    energies, vectors = np.linalg.eigh(h)
    weights = abs(vectors.conj().T @ (distance * h) @ vectors).ravel() ** 2 / 500
    omega, t = np.subtract.outer(energies, energies).ravel(), result["time"][::8, None]
    x2 = 0.5 + (t * np.sinc(omega * t / (2 * np.pi))) ** 2 @ weights
    np.testing.assert_allclose(result["samples/x2"][0, ::8], x2, 1e-9)
    np.testing.assert_allclose(
        result["samples/correlation"][0, ::8], np.cos(omega * t) @ weights, 0, 1e-9
    )


def test_lanczos_meets_its_tolerance_in_every_realization(run):
    keys = SAVED | dict(nphi=12, flavors=2, realizations=300, method="fast", save="correlation")
    keys |= dict(correlation_length=2, time_points=1)
    loose, exact = (run(**keys, tolerance=t)["samples/correlation"] for t in (1e-6, 1e-13))
    assert 1e-9 < (abs(loose - exact) / exact[:, :1]).max() < 1e-6


def test_x2_is_the_mean_of_the_line_over_all_origins(run):
    keys = dict(nphi=200, t_max=2, time_points=4, realizations=2, method="fast", tolerance=1e-12)
    line, velocity = run(**keys, origins=200), run(**keys, start="velocity")
    np.testing.assert_allclose(velocity["samples/x2"], line["samples/x2"], 0, 1e-7)


def test_the_same_with_two_flavors(run):
    """qhl has one origin there, so the lines are evolved here, by Taylor's series."""
    nphi = 48
    result = run(nphi=nphi, flavors=2, t_max=0.5, time_points=1, method="fast", **SAVED)
    modes = oracle.potentials(result, 0)
    h = sum(
        np.multiply.outer(modes[-nx, -ny], oracle.translation(nphi, nx, ny).toarray())
        for nx, ny in modes
    )
    k = np.arange(nphi)
    rho = np.zeros((nphi, 2, nphi, nphi), complex)  # for each origin
    rho[k, 0, k, k] = 1
    term = rho
    for order in range(1, 18):
        x = (h @ term[:, None]).sum(axis=2)
        term = -0.5j / order * (x - x.conj().swapaxes(-1, -2))
        rho = rho + term
    density = np.array([np.roll(rho[origin, 0].diagonal(), -origin) for origin in k]).mean(axis=0)
    x2 = oracle.x2(np.fft.fftshift(nphi * np.fft.ifft(density)))
    assert result["samples/x2"][0, 1] == pytest.approx(x2, abs=1e-6)


# D_est and its standard error at t = 2, 4, 8, 16 and 32, from a separate implementation.
REFERENCE = {
    (256, 1, "orthogonal", 60): "1.8312 39 1.7960 48 1.5608 54 1.3745 57 1.2026 57",
    (32, 2, "orthogonal", 1000): "1.5101 15 1.5850 19 1.4936 22 1.4639 26 1.4565 30",
    (64, 2, "unitary", 80): "1.7910 26 1.7406 32 1.6920 37 1.6965 42 1.7044 47",
    (64, 4, "orthogonal", 60): "1.3242 19 1.4466 25 1.4321 29 1.4397 33 1.4435 37",
}


@pytest.mark.parametrize("case", REFERENCE, ids=str)
def test_averages_agree_with_the_reference(run, case):
    keys = dict(zip(("nphi", "flavors", "ensemble", "realizations"), case, strict=True))
    result = run(**keys, **QUICK, time_grid="log", time_points=21)
    d_est, last_digits = np.array(REFERENCE[case].split(), float).reshape(-1, 2).T
    errors = np.hypot(result["d_est_err"][::4], 1e-4 * last_digits)
    assert np.all(abs(result["d_est"][::4] - d_est) < 4 * errors)
    assert np.all(errors < 0.02 * d_est)


def test_the_line_at_large_q_is_wegners_density_of_states(run):
    """F. Wegner, Z. Phys. B 51, 279 (1983)."""
    keys = dict(nphi=512, origins=32, t_max=2, time_points=4, realizations=100, save="tau")
    result = run(**keys, method="fast", precision="single")
    energy = np.linspace(-8, 8, 801)
    states = np.exp(energy**2) / (1 + erfi(energy) ** 2)
    exact = (np.cos(np.outer(result["time"], energy)) @ states / states.sum())[1:] ** 2
    large = abs(result["n"]) * np.sqrt(2 * np.pi / 512) > 8
    samples = tau(result).real[:, 1:, large].mean(axis=2)
    errors = samples.std(axis=0, ddof=1) / 10
    assert np.all(abs(samples.mean(axis=0) - exact) < 4 * errors) and np.all(errors < 0.005)


@pytest.mark.parametrize("flavors", [1, 2])
def test_single_precision_holds_at_long_times(run, flavors):
    keys = dict(start="velocity", method="fast", nphi=40, flavors=flavors, realizations=3)
    keys |= dict(t_max=1024, time_grid="log")
    double, single = (run(**keys, precision=p)["samples/x2"] for p in ("double", "single"))
    assert not np.array_equal(single, double)
    np.testing.assert_allclose(single, double, 1024 * np.finfo(np.float32).eps)


@pytest.mark.parametrize("method, flavors", [*((m, 2) for m in METHODS), ("fast", 1)])
def test_samples_are_the_same_on_any_number_of_ranks(run, method, flavors):
    keys = SAVED | dict(nphi=13, flavors=flavors, t_max=4, time_points=4, method=method)
    keys["realizations"] = 7
    alone = run(**keys)
    for ranks in (2, 3):
        assert_same_result(run(**keys, ranks=ranks), alone)


def test_continuing_and_merging_give_one_run(qhl, run, tmp_path):
    keys = dict(nphi=12, flavors=2, t_max=2, save="correlation", **QUICK)
    whole = run(**keys, realizations=9)
    assert whole["format_version"] == 2 and not {"n", "tau_real", "tau_imag"} & set(whole)
    np.testing.assert_allclose(whole["correlation"], whole["samples/correlation"].mean(axis=0))
    run(**keys, realizations=2, output="a.h5")
    run(**keys, realizations=5, output="a.h5")
    run(**keys, realizations=4, first_realization=5, output="b.h5")
    qhl("merge", "--output", "c.h5", "a.h5", "b.h5")
    assert_same_result(read(tmp_path / "c.h5"), whole)
    assert "start = velocity" in qhl("info", "c.h5").stdout


def test_starts_do_not_mix(qhl, run):
    keys = dict(nphi=12, t_max=1, realizations=2, method="fast")
    assert run(**keys, output="line.h5")["format_version"] == 1
    run(**keys, start="velocity", seed=2, output="velocity.h5")
    for words in (
        ["run", *flags(**keys, start="velocity", output="line.h5")],
        ["merge", "--output", "both.h5", "line.h5", "velocity.h5"],
    ):
        line = error_line(qhl(*words, status=2))
        assert "start = line" in line and "start = velocity" in line


@pytest.mark.parametrize(
    "words, cause",
    [
        ("--start velocity --method fast --origins 2", "origins = 2 needs start = line"),
        ("--start velocity --save tau,disorder", "needs start = line"),
        ("--save correlation", "needs start = velocity"),
        ("--start velocity -mfn_type expokit", "use -mfn_type krylov"),
    ],
)
def test_what_a_start_cannot_do_is_refused(qhl, tmp_path, words, cause):
    assert cause in error_line(qhl("run", "--nphi", 8, *words.split(), status=2))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("keys", [dict(flavors=1), dict(flavors=2, correlation_length=1)], ids=name)
def test_the_warning_names_the_smallest_torus_that_would_do(qhl, keys):
    def warnings(nphi):
        words = flags(**keys, **QUICK, nphi=nphi, t_max=40, realizations=1)
        return qhl("run", *words, "--overwrite").stderr.splitlines()

    (line,) = warnings(8)
    enough = int(re.search(r"nphi = (\d+) would do", line)[1])
    assert enough == {1: 80, 2: 34}[keys["flavors"]]  # 2t, and the root of 80t/(N s)
    assert len(warnings(enough - 1)) == 1 and warnings(enough) == []


def test_plan_warns_of_the_torus_before_any_hour_is_spent(qhl):
    keys = flags(start="velocity", t_max=8, method="fast")
    (line,) = qhl("plan", "--nphi", 9, *keys).stderr.splitlines()
    assert "nphi = 16 would do" in line
    assert qhl("plan", "--nphi", 9, "--outputs", *keys).stderr == ""


def test_a_line_far_past_its_boundary_is_told_of_this_start(qhl):
    keys = flags(t_max=32, realizations=1, method="fast", overwrite="true")
    (line,) = qhl("run", "--nphi", 49, *keys).stderr.splitlines()
    assert "start = velocity" in line and "nphi = 704" in line
    assert qhl("run", "--nphi", 225, *keys).stderr == ""


def test_verify_passes_also_without_disorder(qhl, tmp_path):
    keys = flags(start="velocity", nphi="2,9", flavors="1,2", t_max=8, time_points=2)
    assert qhl("verify", *keys, "--output", "{nphi}-{flavors}.h5").stdout.count("Passed.") == 4
    np.testing.assert_array_equal(read(tmp_path / "2-2.h5")["x2"], 0.5)
    laws = read(tmp_path / "9-1.h5")
    assert np.ptp(laws["polygon"], axis=0).max() < 1e-7 < abs(laws["polygon"]).min()


def test_the_mean_field_matches_its_line_and_then_does_not_wrap(qhl, tmp_path):
    def solve(**keys):
        qhl(
            "meanfield",
            *flags(nphi=100, correlation_length=0.5, **keys),
            "--overwrite",
            "--output=a.h5",
        )
        return read(tmp_path / "a.h5")

    line = solve(t_max=1, time_points=1)
    velocity = solve(start="velocity", t_max=100, time_points=2000)
    assert velocity["x2"][20] == pytest.approx(line["x2"][1], abs=1e-9)
    assert velocity["x2"][-1] > 2 * np.pi * 100 / 12
    assert velocity["d_est"][-1] == pytest.approx(2 * velocity["d0"], rel=0.01)
    assert velocity["correlation"][0] == pytest.approx(0.5 / 1.25**2, rel=1e-6)
    curvature = np.diff(velocity["x2"], 2) / 0.05**2
    np.testing.assert_allclose(curvature / 2, velocity["correlation"][1:-1], 0, 1e-4)
