import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import cv2
from threadpoolctl import threadpool_info

from tsemd.core.threads import _SerialBlas


def blas_threads():
    return [library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"]


TRACK_THEN_COUNT = """
import numpy as np, threadpoolctl, tsemd, tsemd.core.threads
tsemd.Tracker().init(np.eye(40, dtype=np.uint8), np.eye(40, dtype=bool))
with tsemd.core.threads.serial_blas:
    libraries = threadpoolctl.threadpool_info()
print({library["num_threads"] for library in libraries if library["user_api"] == "blas"})
"""


def test_no_blas_loads_too_late_to_be_held_to_one_thread():
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    printed = subprocess.check_output([sys.executable, "-c", TRACK_THEN_COUNT], env=environment, text=True)
    assert printed.strip() == "{1}"


def test_blas_is_serial_whichever_thread_comes_first_or_leaves_last():
    serial, before = _SerialBlas(), blas_threads()
    with ThreadPoolExecutor(1) as other:
        for _ in range(2):
            with serial:
                other.submit(serial.__enter__).result()
            assert set(blas_threads()) == {1}
            other.submit(serial.__exit__).result()
            assert blas_threads() == before

            other.submit(serial.__enter__).result()
            assert set(blas_threads()) == {1}
            with serial:
                other.submit(serial.__exit__).result()
            assert blas_threads() == before


FORKED = """
import multiprocessing, numpy as np, tsemd
frame = np.random.default_rng(0).integers(0, 255, (48, 64, 3), np.uint8)
tracker = tsemd.Tracker("color_emd", threads=2)
tracker.init(frame, np.indices((48, 64))[1] // 22)
tracker.update(frame)
child = multiprocessing.get_context("fork").Process(target=tracker.update, args=(frame,), daemon=True)
child.start()
child.join(60)
print(child.exitcode)
"""


def test_a_tracker_works_in_a_forked_child():
    assert subprocess.check_output([sys.executable, "-c", FORKED], text=True).strip() == "0"


def test_opencv_is_serial_while_tracking_and_gets_its_threads_back():
    before = cv2.getNumThreads()
    cv2.setNumThreads(3)
    with _SerialBlas():
        assert cv2.getNumThreads() == 1
    assert cv2.getNumThreads() == 3
    cv2.setNumThreads(before)
