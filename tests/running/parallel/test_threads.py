"""The thread counts of the OpenBLAS in NumPy's and SciPy's wheels, read from those files themselves."""

import ctypes
import threading
from pathlib import Path

import numpy as np
import pytest
import scipy
from helpers import DELTAS, solve

import calul
from calul.api import limit
from calul.running.parallel.threads import one_blas_thread

LIBRARIES = [
    (ctypes.CDLL(str(path)), suffix)
    for package, suffix in ((np, "64_"), (scipy, ""))
    for path in Path(package.__path__[0] + ".libs").glob("libscipy_openblas*")
]
pytestmark = pytest.mark.skipif(not LIBRARIES, reason="NumPy and SciPy are not the Linux wheels")


def call(name, *arguments):
    return {library[f"scipy_openblas_{name}{suffix}"](*arguments) for library, suffix in LIBRARIES}


def counts():
    return call("get_num_threads")


@pytest.fixture(autouse=True)
def three_threads():
    call("set_num_threads", 3)
    yield
    after = counts()
    call("set_num_threads", 1)
    assert after == {3}


def test_a_limit_takes_one_thread(monkeypatch):
    seen = []
    analyse = limit.analyse
    monkeypatch.setattr(limit, "analyse", lambda job: seen.append(counts()) or analyse(job))
    solve()
    assert seen == [{1}]


def test_a_likelihood_takes_one_thread_and_restores_the_count_after_an_error():
    def prediction(frequencies):
        raise KeyError(counts())

    spectrum = {"frequencies": [20, 21], "point_estimate": [0, 0], "sigma": [1, 1]}
    with pytest.raises(KeyError, match=r"\{1\}"):
        calul.Likelihood({"H1L1": spectrum}, calibration={"instruments": DELTAS})(prediction)


def test_of_overlapping_calls_the_last_to_end_restores_the_count():
    entered, leave = threading.Event(), threading.Event()

    @one_blas_thread()
    def linger():
        entered.set()
        leave.wait(100)

    later = threading.Thread(target=linger)
    with one_blas_thread():
        later.start()
        entered.wait(100)
    meanwhile = counts()
    leave.set()
    later.join()
    assert meanwhile == {1}
