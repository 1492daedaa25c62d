import shutil

import numpy as np
import pytest
import qhl
from qhl import plot
from qhl._cli import main


def test_the_band_is_one_standard_error(run_file):
    run = qhl.load(run_file)
    ax = plot.x2(run)
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), run.x2)
    time, edge = ax.collections[0].get_paths()[0].vertices.T
    mean, error = float(run.x2[-1]), float(run.x2_err[-1])
    assert sorted(set(edge[time == 4])) == pytest.approx([mean - error, mean + error])


def test_d_est_is_solid_only_before_the_boundary(run_file, meanfield_file):
    run, meanfield = qhl.load(run_file), qhl.load(meanfield_file)
    dotted, solid, _ = plot.d_est(run, meanfield=meanfield).lines
    np.testing.assert_allclose(dotted.get_ydata(), run.d_est / (2 * meanfield.d0))
    clear = run.x2.sel(time=run.d_est_time) <= 2 * np.pi * 36 / 80
    assert 0 < len(solid.get_xdata()) == clear.sum() < len(clear)


def test_labels_tell_results_apart(run_file):
    run = qhl.load(run_file)
    ax = plot.x2(run, run, run.assign_attrs(realizations=50))
    labels = [line.get_label() for line in ax.lines]
    assert len(set(labels)) == 3
    assert "24 of 50 done" in labels[2]


def test_every_kind_of_file_goes_into_one_pdf(
    run_file, meanfield_file, verify_file, tmp_path, capsys
):
    output = tmp_path / "all.pdf"
    arguments = [run_file, meanfield_file, verify_file, "--meanfield", meanfield_file, "-o", output]
    assert main(map(str, arguments)) == 0
    assert output.read_bytes().startswith(b"%PDF")
    assert "run.h5: no exponent" in capsys.readouterr().out


def test_one_realization_and_no_d_est_go_into_a_png(written):
    path = written("least.h5", "run --nphi 9 --method fast --time_points 1 --realizations 1")
    assert main([str(path)]) == 0
    assert path.with_suffix(".png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("absent.h5", "absent.h5"),
        ("run.h5 -o run.h5", "must end in .png or .pdf"),
        ("run.png", "is one of the results"),
        ("run.h5 --meanfield run.h5", "qhl meanfield"),
    ],
)
def test_bad_arguments_get_one_line(run_file, tmp_path, monkeypatch, capsys, arguments, message):
    monkeypatch.chdir(tmp_path)
    for name in ("run.h5", "run.png"):
        shutil.copy(run_file, name)
    assert main(arguments.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert {path.read_bytes() for path in tmp_path.iterdir()} == {run_file.read_bytes()}
