"""Files from before a key existed."""

import shutil

import h5py
from support import ROOT, error_line


def without(attribute, folder):
    path = folder / f"no-{attribute}.h5"
    shutil.copy(ROOT / "tests/data/format-1.h5", path)
    with h5py.File(path, "r+") as file:
        del file.attrs[attribute]
    return path


def test_a_missing_key_takes_its_default_unless_the_physics_is_lost(qhl, tmp_path):
    assert (
        "checkpoint_interval = 10m" in qhl("info", without("checkpoint_interval", tmp_path)).stdout
    )
    assert "'cutoff'" in error_line(qhl("info", without("cutoff", tmp_path), status=2))
