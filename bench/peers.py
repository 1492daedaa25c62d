"""What a physicist would write in SciPy, QuSpin or NumPy: `peers.py NAME RESULT.h5`.

Evolves the first realization saved in the result (orthogonal ensemble, `save = tau,disorder`), and
prints the seconds that took and its largest difference from the tau in the file.
"""

import sys
import time
from collections.abc import Callable

import h5py
import numpy as np
import scipy.sparse as sparse
from numpy.typing import NDArray
from scipy.linalg import eigh_tridiagonal
from scipy.sparse.linalg import expm_multiply

Real = NDArray[np.float64]
Complex = NDArray[np.complex128]
TOLERANCE = 1e-8


def hamiltonian(nphi: int, modes: NDArray[np.int64], v: Complex) -> Complex:
    """H[i, j, k, l], with one FFT for each diagonal."""
    nx, ny = modes.T
    weights = np.exp(-np.pi * (nx**2 + ny**2) / (2 * nphi) + 1j * np.pi * nx * ny / nphi)
    h = np.zeros((*v.shape[:2], nphi, nphi), complex)
    k = np.arange(nphi)
    for diagonal in np.unique(ny):
        row = ny == diagonal
        spectrum = np.zeros((*v.shape[:2], nphi), complex)
        spectrum[:, :, nx[row]] = v.conj()[:, :, row] * weights[row]
        h[:, :, (k + diagonal) % nphi, k] = nphi * np.fft.ifft(spectrum)
    return h


def liouvillian(h: Complex) -> tuple[sparse.csr_matrix, Complex]:
    """-iL in the Landau basis, and the start."""
    flavors, _, nphi, _ = h.shape
    one = sparse.identity(nphi, format="csr")

    def commutator(block: Complex) -> sparse.csr_matrix:
        band = sparse.csr_matrix(-1j * block)
        return sparse.kron(band, one, "csr") - sparse.kron(one, band.T, "csr")

    generator = sparse.bmat([[commutator(block) for block in row] for row in h], "csr")
    start = np.zeros(flavors * nphi**2, complex)
    start[0] = 1
    return generator, start


def scipy_csr(h: Complex, times: Real) -> Complex:
    """expm_multiply on the Liouvillian. Gives the diagonal of rho^1 at each time."""
    generator, start, nphi = *liouvillian(h), h.shape[-1]
    states = expm_multiply(generator, start, 0, times[-1], len(times), endpoint=True, traceA=0)
    return np.asarray(states[:, : nphi**2 : nphi + 1])


def quspin_csr(h: Complex, times: Real) -> Complex:
    """QuSpin's compiled expm_multiply on the same matrix, from each time to the next."""
    from quspin.tools.evolution import ExpmMultiplyParallel  # only `make bench` installs it

    generator, state, nphi = *liouvillian(h), h.shape[-1]
    step, diagonals = ExpmMultiplyParallel(generator, a=times[1], dtype=np.complex128), []
    for later in times > 0:
        state = step.dot(state) if later else state
        diagonals.append(state[: nphi**2 : nphi + 1].copy())
    return np.array(diagonals)


def numpy_dense(h: Complex, times: Real) -> Complex:
    """Dense H, one product a step, and one Lanczos recurrence that stops at the tolerance."""
    flavors, _, nphi, _ = h.shape
    generator = np.ascontiguousarray(-1j * h.transpose(0, 2, 1, 3)).reshape(flavors * nphi, -1)
    previous, rho = np.zeros((2, flavors, nphi, nphi), complex)
    rho[0, 0, 0] = 1
    diagonals, betas = [rho[0].diagonal().copy()], [0.0]
    while True:
        x = (generator @ rho.reshape(-1, nphi)).reshape(rho.shape)
        previous *= betas[-1]
        previous += x
        previous += np.conjugate(x, out=x).transpose(0, 2, 1)
        betas.append(float(np.sqrt(np.vdot(previous, previous).real)))
        previous *= 1 / betas[-1]
        previous, rho = rho, previous
        diagonals.append(rho[0].diagonal().copy())
        if len(betas) % 4 == 0 and len(betas) > max(betas) * times[-1]:
            energies, vectors = eigh_tridiagonal(np.zeros(len(betas)), betas[1:])
            weights = (np.exp(-1j * np.outer(times, energies)) * vectors[0]) @ vectors.T
            if abs(weights[-1, -2:]).max() < TOLERANCE:
                return np.asarray((weights * 1j ** (np.arange(len(betas)) % 4)) @ diagonals)


PEERS: dict[str, Callable[[Complex, Real], Complex]] = {
    "scipy": scipy_csr,
    "quspin": quspin_csr,
    "numpy": numpy_dense,
}


def main(name: str, path: str) -> None:
    with h5py.File(path) as file:
        times, n, modes = file["time"][:], file["n"][:], file["samples/modes"][:]
        v, tau = (
            file[f"samples/{part}_real"][0] + 1j * file[f"samples/{part}_imag"][0]
            for part in ("v", "tau")
        )
    start = time.perf_counter()
    density = PEERS[name](hamiltonian(len(n), modes, v), times)
    own = len(n) * np.fft.ifft(density)[:, n]
    print(time.perf_counter() - start, abs(own - tau).max())


if __name__ == "__main__":
    main(*sys.argv[1:])
