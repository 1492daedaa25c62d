"""The paper's statements about the Liouvillian's spectrum, and about what reduces to N = 1.

The algebra of translations and the polygon sums are in tests/unit/test_invariants.c.
"""

import numpy as np
import oracle
import pytest
import scipy.sparse
import support


def read_petsc_matrix(path):
    _, rows, columns, count = np.fromfile(path, ">i4", 4)
    integers = np.fromfile(path, ">i4", rows + count, offset=16).astype(int)
    values = np.fromfile(path, ">f8", count, offset=16 + 4 * len(integers)).astype(float)
    starts = np.concatenate([[0], np.cumsum(integers[:rows])])
    return scipy.sparse.csr_array((values, integers[rows:], starts), (rows, columns)).toarray()


@pytest.mark.parametrize(("nphi", "cutoff"), [(7, 0), (8, 0), (16, 0.05)])
def test_the_spectrum_is_the_differences_of_energies(run, tmp_path, nphi, cutoff):
    keys = {"t_max": 1, "time_points": 1, "realizations": 1, "save": "disorder"}
    r = run("-mfn_view_mat", "binary:matrix", nphi=nphi, cutoff=cutoff, **keys)
    generator = read_petsc_matrix(tmp_path / "matrix")  # -iL
    assert abs(generator + generator.T).max() < 1e-14

    energies = np.linalg.eigvalsh(oracle.hamiltonian(r, 0).toarray())
    differences = np.sort(np.subtract.outer(energies, energies).ravel())
    assert differences[-1] > 1
    assert np.linalg.eigvalsh(1j * generator) == pytest.approx(differences, abs=1e-12)


@pytest.mark.parametrize(("nphi", "flavors", "method"), [(9, 2, "sparse"), (10, 5, "fast")])
def test_diagonal_is_one_flavor_slowed_down(run, nphi, flavors, method):
    keys = {"nphi": nphi, "time_points": 4, "realizations": 3, "save": "tau"}
    many = run(flavors=flavors, ensemble="diagonal", t_max=8, method=method, **keys)
    one = run(t_max=8 / np.sqrt(flavors), method="fast", **keys)
    assert support.tau(many) == pytest.approx(support.tau(one), abs=1e-7)


def test_constrained_averages_like_one_flavor_and_orthogonal_does_not(run):
    """Realization by realization it is in tests/unit/test_algebra.c."""
    keys = {"nphi": 16, "t_max": 16, "time_points": 8, "realizations": 1500, "method": "fast"}
    one = run(seed=1, **keys)

    def sigmas(ensemble, seed):
        two = run(flavors=2, ensemble=ensemble, seed=seed, **keys)
        return (two["x2"] - one["x2"])[1:] / np.hypot(two["x2_err"], one["x2_err"])[1:]

    assert np.all(abs(sigmas("constrained", 2)) < 4)
    orthogonal = sigmas("orthogonal", 3)
    assert orthogonal[0] < -10  # slower at first
    assert orthogonal[-1] > 10  # but it does not localize
