from concurrent.futures import ThreadPoolExecutor

from threadpoolctl import threadpool_info

from tsemd._threads import _SerialBlas


def blas_threads():
    return [library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"]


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
