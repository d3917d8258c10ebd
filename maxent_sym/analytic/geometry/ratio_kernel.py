"""The lexicographic ratio test of `cones.py`, compiled, for tableaux whose products fit 64 bits."""

import numpy as np

from ...core.compiling import compiler
from .integer_arrays import Integers

compiled = compiler()


@compiled
def blocking_rows(slacks: Integers, tight: Integers, loose: Integers, order: Integers) -> Integers:
    """For each cone and edge, the loose slack that first reaches zero along it."""
    rows, columns = np.empty(tight.shape, np.int64), np.empty(len(order), np.int64)
    for cone, table in enumerate(slacks):
        columns.fill(-1)
        for edge, slack in enumerate(tight[cone]):
            columns[slack] = edge
        for edge in range(tight.shape[1]):
            best = -1
            for row in range(len(table)):
                if table[row, edge] >= 0:
                    continue
                best = row if best < 0 else best
                rate, best_rate, rank = -table[row, edge], -table[best, edge], 0
                lead = table[best, -1] * rate - table[row, -1] * best_rate
                # In a tie, compare how the two grow as each constraint in turn is relaxed.
                while row != best and not lead:
                    slack, rank = order[rank], rank + 1
                    column = columns[slack]
                    if column >= 0:
                        lead = table[row, column] * best_rate - table[best, column] * rate
                    else:
                        lead = int(slack == loose[cone, best]) - int(slack == loose[cone, row])
                best = row if lead > 0 else best
            rows[cone, edge] = best
    return rows
