"""Settings for a process that runs one command or one stage. They change no result."""

import atexit
import ctypes
import gc
import os
import sys

_OBJECTS_A_COLLECTION = 500_000
"""At Python's 700, the search for garbage takes a tenth of the imports and of the drawing."""
_MALLOC = {-3: 2**25, -2: 2**26, -1: 2**27, -8: 1}
"""glibc's M_MMAP_THRESHOLD, M_TOP_PAD and M_TRIM_THRESHOLD in bytes, and M_ARENA_MAX. By default it
hands each large array's memory back to the system, which has to clear it again for the next, and no
thread uses what another has freed."""


def tune(*, lasting: bool = False) -> None:
    """Call this before NumPy is loaded, and never in a user's own program.

    Memory is traded for speed, unless the process is `lasting`, as a watch is for months.
    """
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are too small for more
    if lasting:
        return
    gc.set_threshold(_OBJECTS_A_COLLECTION)
    atexit.register(gc.freeze)  # or all objects are searched for garbage, several times, at the end
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        for option, size in _MALLOC.items():
            mallopt(option, size)
