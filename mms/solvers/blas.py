"""One BLAS thread while a built-in scheme runs.

Its products are small, and idle BLAS threads spin on the cores that its own threads and other
workers need. One thread also rounds alike wherever a case runs.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_libraries = cache(ThreadpoolController)
_SETTER = threading.Lock()  # the limit is global, so overlapping runs must not each restore it


@contextmanager
def one_blas_thread() -> Iterator[None]:
    if not _SETTER.acquire(blocking=False):
        yield
        return
    try:
        with _libraries().limit(limits=1, user_api="blas"):
            yield
    finally:
        _SETTER.release()
