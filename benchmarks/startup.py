"""The time to start, against importing sympy."""

import sys
from functools import partial

from .harness import Comparison, Timing, program_output, timed


def python(*arguments: str) -> Timing:
    command = [sys.executable, *arguments]
    return Timing(timed(lambda: program_output(command), 7)[0])


_SYMPY = "`import sympy`", partial(python, "-c", "import sympy"), 1

COMPARISONS = {
    "import": Comparison(
        "`import maxent_sym`", partial(python, "-c", "import maxent_sym"), *_SYMPY
    ),
    "help": Comparison(
        "`maxent-sym --help`", partial(python, "-m", "maxent_sym", "--help"), *_SYMPY
    ),
}
