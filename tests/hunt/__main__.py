"""The long hunt: `python -m tests.hunt [count [first seed [jobs]]]`. Seeds are fresh by default."""

import secrets
import sys
import traceback
from collections import Counter

from joblib import Parallel, delayed

from .checks import hunt


def outcome(seed):
    try:
        _, result = hunt(seed)
    except Exception:
        print(traceback.format_exc(limit=-4), flush=True)
        return "failed", 0
    return (
        (f"refused, {type(result).__name__}", 0)
        if isinstance(result, Exception)
        else ("answered", result)
    )


def main(count=5000, first=None, jobs=-1):
    first = secrets.randbelow(10**9) if first is None else first
    print(f"Seeds {first} to {first + count - 1}", flush=True)
    found = Parallel(jobs)(delayed(outcome)(seed) for seed in range(first, first + count))
    tally = Counter({"failed": 0}) + Counter(kind for kind, _ in found)
    for kind, number in sorted(tally.items()):
        print(f"{kind}: {number} ({number / count:.1%})")
    refused = count - tally["answered"] - tally["failed"]
    compared = sum(number for _, number in found)
    print(f"{compared} values compared, {refused / count:.1%} refused, {tally['failed']} failed")
    return tally["failed"] > 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
