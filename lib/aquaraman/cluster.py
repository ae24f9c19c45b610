"""Where joblib runs the folds, the search and the prediction of batches."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, islice, starmap
from typing import Any, TypeVar

from aquaraman.errors import InputError

T = TypeVar("T")


def in_parallel(
    work: Callable[..., T], jobs: Iterable[Iterable[Any]], **options: Any
) -> Iterable[T]:
    """`work` with the arguments of each job, in order, by joblib's `Parallel` with these options.

    A lone job does not wait for joblib to load. Until it has, nobody can have named a backend.
    """
    rest = iter(jobs)
    first = list(islice(rest, 2))
    if len(first) < 2 and "joblib" not in sys.modules:
        return list(starmap(work, first))
    from joblib import Parallel, delayed

    return Parallel(**options)(starmap(delayed(work), chain(first, rest)))


@contextmanager
def cluster(address: str | None) -> Iterator[None]:
    """Send joblib's work to a Dask scheduler. Without an address it stays on this machine."""
    if address is None:
        yield
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            "--scheduler needs Dask; install the extra aquaraman[cluster] by running "
            '`pip install ".[cluster]"` in a clone of aquaraman'
        ) from error
    from joblib import parallel_config

    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(f"{address}: no Dask scheduler answers there ({error})") from error
    with client, parallel_config(backend="dask", n_jobs=-1):
        yield
