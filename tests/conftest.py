from types import SimpleNamespace

import pytest
from threadpoolctl import threadpool_limits

import bayeshull
from bayeshull.cli import main
from tests.ships import make_ship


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
