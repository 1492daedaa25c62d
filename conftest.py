import pytest
from threadpoolctl import threadpool_limits


@pytest.fixture(autouse=True, scope="session")
def one_blas_thread():
    """The tests fill the cores already, and a BLAS thread that waits for a core spins."""
    with threadpool_limits(1):
        yield
