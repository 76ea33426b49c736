"""Keep BLAS on one thread for small problems.

The wheels of NumPy and SciPy each bring their own pool of threads. Alternating short calls
between the two makes the pools fight over the cores, which can cost a factor of 20.
"""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

from rbcs.foundations.numeric import Array

# From this many entries in A, each call is long enough to gain from threads.
LARGE = 10_000_000

# The limit belongs to the process, so the first solver in sets it and the last out lifts it.
_lock, _limit, _running = threading.Lock(), ExitStack(), 0
_controller = cache(ThreadpoolController)


@contextmanager
def threads_for(A: Array) -> Iterator[None]:
    """Use one BLAS thread inside the block, unless A is large."""
    global _running
    if A.size >= LARGE:
        yield
        return
    with _lock:
        if not _running:
            _limit.enter_context(_controller().limit(limits=1, user_api="blas"))
        _running += 1
    try:
        yield
    finally:
        with _lock:
            _running -= 1
            if not _running:
                _limit.close()
