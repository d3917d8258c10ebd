"""Running a long compiled loop so that Ctrl-C stops it.

Python handles a signal only between its own instructions, on the main thread. So the loop runs on
another thread, and reads a flag that this one sets when it is interrupted.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import numpy as np

from ....core.progress import working

_SECONDS_A_LOOK = 0.1


def run_stoppable(description: str, kernel: Callable[..., Any], *arguments: object) -> Any:
    """The kernel's result. Its last argument is the flag: once that is set it must only return."""
    # Compiling cannot read the flag, so it is done here, by a run that is stopped from the start.
    kernel(*arguments, np.ones(1, np.int64))
    stop = np.zeros(1, np.int64)
    with working(description), ThreadPoolExecutor(1) as pool:
        try:
            running = pool.submit(kernel, *arguments, stop)
            while wait([running], _SECONDS_A_LOOK).not_done:
                pass
            return running.result()
        finally:
            stop[0] = 1
