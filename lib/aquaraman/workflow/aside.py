"""Work that nothing waits for, such as writing a PDF, on a core that a stage would leave idle."""

import multiprocessing
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from multiprocessing.process import BaseProcess

Work = Callable[[], object]
_begun: ContextVar[list[tuple[BaseProcess, Work]] | None] = ContextVar("begun", default=None)


def aside(work: Work) -> None:
    """Do `work`, which must only write a file: now, or within `alongside` by the end of that."""
    if (begun := _begun.get()) is None:
        work()
        return
    process = multiprocessing.get_context("fork").Process(target=work)
    process.start()
    begun.append((process, work))


@contextmanager
def alongside() -> Iterator[None]:
    """Leave each `aside` to a copy of this process. Only on Linux is such a copy safe."""
    begun: list[tuple[BaseProcess, Work]] = []
    token = _begun.set(begun if sys.platform == "linux" else None)
    try:
        yield
    finally:
        _begun.reset(token)
        for process, work in begun:
            process.join()
            if process.exitcode:
                work()  # here its error can be seen
