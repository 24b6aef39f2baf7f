from types import SimpleNamespace

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

import bayeshull
from bayeshull.cli import main
from tests.ships import make_ship


def pytest_addoption(parser):
    parser.addoption("--reseed", type=int, help="Mix this into every seed, to see that no test rests on its draws.")


def pytest_configure(config):
    if (other := config.getoption("--reseed")) is not None:
        seeded = np.random.default_rng

        def reseeded(seed=None):
            plain = isinstance(seed, int | np.integer | list | tuple)
            return seeded([other, *np.atleast_1d(seed).tolist()] if plain else seed)

        np.random.default_rng = reseeded


@pytest.fixture
def own_seeds(request):
    """For a test that compares draws made here with a file's or another process's."""
    if request.config.getoption("--reseed") is not None:
        pytest.skip("--reseed reaches only this process")


@pytest.fixture(scope="session", autouse=True)
def _one_blas_thread():
    """The test processes fill the cores already."""
    with threadpool_limits(1, "blas"):
        yield


@pytest.fixture(scope="session")
def tanker():
    return bayeshull.load_ship(bayeshull.EXAMPLE_TANKER)


@pytest.fixture(scope="session")
def box(tmp_path_factory):
    return make_ship(tmp_path_factory.mktemp("box"))


@pytest.fixture
def run(capsys):
    """Run the command in this process."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(code=stop.value.code, out=out, err=err)

    return run
