import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
import qhl
from numpy.testing import assert_allclose, assert_array_equal
from qhl import plot

DATA = Path(__file__).parents[1] / "data"
SHORT = "run --nphi 9 --method fast --realizations 2"


@pytest.fixture
def changed(tmp_path):
    """Copies of one result, with other attributes."""

    def copy(**attributes):
        path = shutil.copy(DATA / "n2-nphi49.h5", tmp_path / f"{len(list(tmp_path.iterdir()))}.h5")
        with h5py.File(path, "r+") as file:
            file.attrs.update(attributes)
        return path

    return copy


def test_every_curve_stands_at_its_keys_and_times():
    scan = qhl.load_scan(DATA / "n[12]-nphi4[49]*.h5", [DATA / "ninf-nphi49.h5"])
    assert scan.x2.dims == ("nphi", "flavors", "time")
    assert (scan.nphi.values.tolist(), scan.flavors.values.tolist()) == ([49, 441], [1, 2, np.inf])
    assert (scan.ensemble, scan.start, "seed" in scan.attrs) == ("orthogonal", "line", False)
    for path in set(scan.file.values.flat) - {""}:
        run = qhl.load(path)
        case = scan.sel(nphi=run.nphi, flavors=run.flavors)
        assert case.realizations_done == run.attrs.get("realizations_done", 0)
        for name in ("x2", "x2_err", "d_est", "d_est_err"):
            curve = case[name].dropna("time")
            assert_array_equal(curve, run[name])
            assert_allclose(curve.time, run[run[name].dims[0]])
    assert scan.x2.notnull().any("time").values.tolist() == [[1, 1, 1], [1, 1, 0]]


def test_tau_comes_on_request_with_the_q_of_each_torus(shipped):
    files = DATA / "n1-nphi49.h5", DATA / "n1-nphi81.h5"
    assert "n" not in qhl.load_scan(files).dims
    case, run = qhl.load_scan(files, tau=True).sel(nphi=49, time=8), shipped("n1-nphi49")
    assert_array_equal(case.tau_real.dropna("n"), run.tau_real.sel(time=8))
    assert_allclose(case.q.sel(n=run.n), run.q)


def test_times_that_differ_by_rounding_are_one_and_can_be_typed(written):
    scan = qhl.load_scan(
        written("thirtieths.h5", f"{SHORT} --t_max 1.1 --time_points 33"),
        written("fewer.h5", f"{SHORT} --t_max 0.7 --time_points 21 --flavors 2"),
    )
    assert_allclose(scan.time, np.arange(34) / 30)
    assert scan.x2.notnull().sum("time").values.tolist() == [34, 22]
    assert scan.d_est.notnull().sum("time").values.tolist() == [16, 10]
    assert scan.x2.sel(time=0.3).notnull().all()


def test_other_keys_are_dimensions_only_to_tell_files_apart(changed):
    files = [changed(), changed(correlation_length=1.0, seed=5, method="sparse")]
    assert qhl.load_scan(files).x2.dims == ("correlation_length", "time")
    scan = qhl.load_scan(files, changed(seed=np.uint64(2**64 - 1)))
    assert scan.x2.dims == ("correlation_length", "seed", "time")
    assert scan.seed.values.tolist() == [5, 12, 2**64 - 1]


def test_weights_are_a_dimension_only_among_mixed_ensembles(changed):
    files = [changed(), changed(ensemble="mixed", weights=[0.5, 0.25, 0.25])]
    assert qhl.load_scan(files).x2.dims == ("ensemble", "time")
    scan = qhl.load_scan(files[1], changed(ensemble="mixed", weights=[0.75, 0.25, 0], flavors=3))
    assert scan.weights.values.tolist() == ["0.5 0.25 0.25", "0.75 0.25 0"]


def test_what_is_no_scan_is_refused_by_name(changed):
    first = changed()
    assert qhl.load_scan(first, first).x2.dims == ("time",)
    with pytest.raises(ValueError, match="0.h5 and .*1.h5 have the same keys"):
        qhl.load_scan(first, changed())
    with pytest.raises(ValueError, match="verify-n1.h5: a verify file"):
        qhl.load_scan(first, DATA / "verify-n1.h5")
    with pytest.raises(FileNotFoundError, match="absent"):
        qhl.load_scan(first, "absent*.h5")
    for function in (qhl.fit_exponent, qhl.default_window, qhl.spectrum, plot.d_est):
        with pytest.raises(ValueError, match="not a scan"):
            function(qhl.load_scan(first))


def test_the_table_has_a_row_for_each_case_and_time(shipped):
    names = "n1-nphi49", "n2-nphi441"
    scan, runs = qhl.load_scan(DATA / f"{name}.h5" for name in names), list(map(shipped, names))
    for rows in (qhl.table(scan), qhl.table(*runs)):
        assert len(rows) == sum(run.time.size for run in runs)
        assert list(rows)[:4] == ["start", "nphi", "flavors", "ensemble"]
        for run in runs:
            own = rows[(rows.nphi == run.nphi) & (rows.flavors == run.flavors)]
            assert_allclose(own[["time", "x2", "x2_err"]].T, [run.time, run.x2, run.x2_err])
            assert_allclose(
                own[["time", "d_est", "d_est_err"]].dropna().T,
                [run.d_est_time, run.d_est, run.d_est_err],
            )
    for point in (scan.sel(nphi=49, flavors=1, time=4), runs[0].sel(time=4)):
        (row,) = qhl.table(point).itertuples()
        assert (row.nphi, row.time, row.d_est) == (49, 4, runs[0].d_est.sel(d_est_time=4))
