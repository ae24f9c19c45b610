"""How kernels are compiled, and spread over cores.

Numba is slow to load and most results need no kernel, so each is imported where it is called.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from itertools import pairwise
from typing import Any

_POINTS_A_THREAD = 20_000
"""On fewer points than this, a thread costs more to start than it saves."""


def kernel(function: Callable[..., Any], reorder: bool = False) -> Any:
    """Compile on first use, keep the result on disk, and run without the GIL.

    With `reorder`, sums may be added up in any order, which lets them use vector instructions.
    """
    import numba

    options: dict[str, Any] = {
        "nogil": True,
        "error_model": "numpy",
        "fastmath": {"contract", "reassoc"} if reorder else False,
    }
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # there is no folder that the cache could be written to
        return numba.njit(**options)(function)


def one_blas_thread() -> AbstractContextManager[object]:
    """Matrices here are small. BLAS's own threads only wait for each other, and starve ours."""
    if os.environ.get("OPENBLAS_NUM_THREADS") == "1":
        return nullcontext()
    return _pools().limit(limits=1, user_api="blas")


@cache
def _pools() -> Any:
    import scipy.linalg  # noqa: F401 (SciPy has a BLAS of its own, which must be loaded to be seen)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def in_threads(work: Callable[[slice], None], rows: int, points: int) -> None:
    """Call `work` on slices that cover `rows`, on as many threads as NUMBA_NUM_THREADS allows.

    The threads end with the call. Numba's own pools do not, and are unsafe either after a fork
    or when several threads call at once, as joblib's and Dask's do.
    """
    import numba

    allowed = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
    threads = min(allowed, rows * points // _POINTS_A_THREAD, rows // 16)
    if threads < 2:
        return work(slice(0, rows))
    edges = [rows * part // threads for part in range(threads + 1)]
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(work, [slice(*pair) for pair in pairwise(edges)]))
