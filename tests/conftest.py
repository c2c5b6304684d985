import os
import signal
import threading
from pathlib import Path

import pytest

pytest_plugins = ["tests.jobs"]

WELLS = Path(__file__).parents[2] / "shared" / "data" / "wells"


@pytest.fixture
def wells():
    """The folder of public data sets, which the project does not hold."""
    if not WELLS.is_dir():
        pytest.skip("the public data sets are not in ../shared/data/wells")
    return WELLS


@pytest.fixture
def ctrl_c_after():
    """A shell makes background jobs ignore the signal, so the handler is put in place first."""
    before, timers = signal.signal(signal.SIGINT, signal.default_int_handler), []

    def start(seconds):
        timers.append(threading.Timer(seconds, os.kill, (os.getpid(), signal.SIGINT)))
        timers[-1].start()

    yield start
    for timer in timers:
        timer.cancel()
    signal.signal(signal.SIGINT, before)
