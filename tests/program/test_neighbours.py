"""Taking over the samples that a scan left under another name."""

import h5py
import pytest
from support import assert_same_result, flags, read

KEYS = dict(nphi=9, t_max=4, time_points=4, method="fast")


@pytest.fixture
def scan(qhl, tmp_path):
    """Runs scan.in, whose flavors = 2 is in scan-flavors2.h5 with realizations 0 to 5."""
    lines = [f"{key} = {value}\n" for key, value in KEYS.items()]
    (tmp_path / "scan.in").write_text("".join(lines) + "flavors = 1, 2\nrealizations = 6\n")

    def call(ranks=1, **keys):
        return qhl("run", "scan.in", *flags(**keys), ranks=ranks).stdout

    call()
    return call


def test_a_single_case_and_its_scan_take_from_each_other(scan, run, tmp_path):
    neighbour = tmp_path / "scan-flavors2.h5"
    before, seconds = neighbour.read_bytes(), read(neighbour)["core_seconds"]
    said = scan(flavors=2, realizations=11, ranks=3)
    assert "took over 6 realizations from scan-flavors2.h5" in said
    assert "6 realizations are done, 5 to go" in said
    assert neighbour.read_bytes() == before
    single, whole = read(tmp_path / "scan.h5"), run(**KEYS, flavors=2, realizations=11)
    assert_same_result(single, whole)
    assert single["core_seconds"] > seconds

    said = scan(realizations=11)
    assert said.count("took over") == 1 and "took over 5 realizations from scan.h5" in said
    assert_same_result(read(neighbour), whole)
    assert read(neighbour)["realizations"] == 11
    assert read(neighbour)["core_seconds"] == single["core_seconds"]
    assert_same_result(read(tmp_path / "scan-flavors1.h5"), run(**KEYS, realizations=11))


def test_separate_samples_are_united(scan, run, tmp_path):
    assert "took" not in scan(flavors=2, first_realization=6, realizations=3)
    seconds = sum(read(tmp_path / name)["core_seconds"] for name in ("scan.h5", "scan-flavors2.h5"))
    assert "took over 6" in scan(flavors=2, first_realization=2, realizations=7, ranks=2)
    united = read(tmp_path / "scan.h5")
    assert_same_result(united, run(**KEYS, flavors=2, realizations=9))
    assert (united["first_realization"], united["realizations"]) == (0, 9)
    assert united["core_seconds"] == pytest.approx(seconds)


def test_a_partial_overlap_is_not_counted_twice(scan, run, tmp_path):
    scan(flavors=2, first_realization=4, realizations=4, overwrite="true")
    assert "shares only a part" in scan(flavors=2, realizations=8)
    assert_same_result(read(tmp_path / "scan.h5"), run(**KEYS, flavors=2, realizations=8))


def test_what_does_not_belong_is_left(scan, tmp_path):
    for keys, note in [
        (dict(seed=2), None),
        (dict(t_max=5), None),
        (dict(start="velocity"), None),
        (dict(overwrite="true"), None),
        (dict(output="scan.h5"), None),
        (dict(tolerance=1e-10), "coarser"),
        (dict(method="sparse"), "another method"),
        (dict(precision="single"), "another method or precision"),
        (dict(save="tau"), "lacks"),
    ]:
        said = scan(flavors=2, realizations=2, **keys)
        assert note in said if note else "scan-flavors2.h5" not in said
        assert len(read(tmp_path / "scan.h5")["samples/index"]) == 2
        (tmp_path / "scan.h5").unlink()


def test_single_precision_does_not_pass_as_double(scan, tmp_path):
    scan(precision="single", overwrite="true")
    assert "coarser" in scan(flavors=2)
    assert read(tmp_path / "scan.h5")["precision"] == "double"


def damage(path):
    with h5py.File(path, "r+") as file:
        file["samples/x2"][-1, -1] *= 1.001


def test_a_salvaged_file_is_taken_only_into_an_empty_one(scan, qhl, run, tmp_path):
    """Its tau still holds the dropped realization 5, which must not enter twice."""
    damage(tmp_path / "scan-flavors2.h5")
    qhl("merge", "--salvage", "--overwrite", "--output=scan-flavors2.h5", "scan-flavors2.h5")
    whole = run(**KEYS, flavors=2, realizations=6)
    assert "took over 5" in scan(flavors=2, ranks=2)
    assert_same_result(read(tmp_path / "scan.h5"), whole)
    scan(flavors=2, first_realization=5, realizations=1, overwrite="true")
    assert "since a salvage" in scan(flavors=2)
    assert_same_result(read(tmp_path / "scan.h5"), whole)


def test_a_damaged_neighbour_stops_nothing(scan, run, tmp_path):
    damage(tmp_path / "scan-flavors2.h5")
    (tmp_path / "scan-nphi9.h5").write_text("notes")
    said = scan(flavors=2, ranks=2)
    assert said.count("no samples are taken from") == 2
    assert_same_result(read(tmp_path / "scan.h5"), run(**KEYS, flavors=2, realizations=6))
