"""What every test may rely on."""

import signal

import kernel_table
import pytest


@pytest.fixture(autouse=True, scope="session")
def _ctrl_c_is_heard():
    """A shell starts background jobs with Ctrl-C ignored, and the solver respects that."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


def pytest_addoption(parser):
    meaning = (
        "add the signatures that the tests call kernels with to intervalbb/solving/kernels.txt"
    )
    parser.addoption("--record-kernels", action="store_true", help=meaning)


def pytest_sessionfinish(session):
    if session.config.getoption("--record-kernels"):
        kernel_table.record()
