"""Sweeps on disk: a table, a record of its inputs, and a journal while the sweep is under way."""

import hashlib
import io
import json
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from .._version import __version__
from ..chemostat.culture import Culture
from ..chemostat.sweeps import TEXT_COLUMNS, Grid, Plan, Row, with_types
from ..core.atomic import write_atomically
from ..core.scalars import to_extended
from ..errors import InputError, listing
from ..methods.choice import Method
from .cache import fingerprint
from .spreadsheet import to_csv, unguarded

FORMAT, FORMAT_VERSION = "maxent-sym sweep", 1
TABLE, RECORD, JOURNAL = "sweep.csv", "sweep.json", "sweep.partial"


def sweep_into(
    folder: str | PathLike[str],
    culture: Culture,
    xi: Grid = None,
    beta: Grid = None,
    method: str = "auto",
    *,
    beta_prime: Grid = None,
    shares: object = None,
    quantiles: object = None,
    n_jobs: int | None = None,
    overwrite: bool = False,
    **settings: Any,
) -> pd.DataFrame:
    """`sweep`, saved in a folder as sweep.csv and sweep.json.

    The same call resumes a sweep that was interrupted, and loads one that is complete. A folder
    that holds results of other inputs is an error, unless `overwrite` is set.
    """
    folder, plan = Path(folder), Plan.of(culture, xi, beta, beta_prime, Method(method, **settings))
    plan = plan.asking(shares, quantiles)
    inputs = {
        "culture_sha256": fingerprint(plan.reactor.culture),
        "xi": [str(value) for value in plan.xis],
        plan.varied: [str(value) for value in plan.betas],
        "method": plan.reactor.method.name,
        "maxent_sym": __version__,
    }
    if inputs["method"] == "sample":
        inputs["sampler"] = f"ess {plan.reactor.method.ess:g}, seed {plan.reactor.method.seed}"
    if plan.questions:
        inputs["shares and quantiles"] = list(map(str, plan.questions))
        # It decides which of them are answered, and one that is not says to raise it.
        inputs["max_work"] = str(to_extended(plan.reactor.method.max_work, "max_work"))
    journal = folder / JOURNAL
    started, *done = _read_journal(journal) or [None]
    if started != inputs:
        if not overwrite and _holds_results(folder, inputs, started):
            return load_sweep(folder)
        done = []
    # Writing the journal anew drops a last line that a kill cut short.
    write_atomically(journal, "".join(f"{json.dumps(entry)}\n" for entry in (inputs, *done)))
    with journal.open("a", encoding="utf-8") as file:
        for rows in plan.run(plan.xis[len(done) :], n_jobs):
            print(json.dumps(rows), file=file, flush=True)
            done.append(rows)
    _save(folder, plan, [row for rows in done for row in rows], inputs, culture.name)
    journal.unlink()
    return load_sweep(folder)


def load_sweep(folder: str | PathLike[str]) -> pd.DataFrame:
    """The table that `sweep_into` or the command saved, with its record in `attrs["record"]`."""
    folder = Path(folder)
    if folder.name in (TABLE, RECORD):
        folder = folder.parent
    record = _read_record(folder)
    try:
        content = (folder / TABLE).read_bytes()
    except OSError as error:
        raise InputError(
            f"Cannot read {folder / TABLE}: {error.strerror}. Run the sweep again."
        ) from None
    # git may change the line ends of a file that it checks out.
    if hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest() != record.get("table_sha256"):
        raise InputError(
            f"{folder / TABLE} has changed since it was saved. Read it with pandas, or run the "
            "sweep again with overwrite (--overwrite)."
        )
    as_text = dict.fromkeys(TEXT_COLUMNS, unguarded)
    table = with_types(
        pd.read_csv(io.BytesIO(content), converters=as_text, float_precision="round_trip")
    )
    table.attrs["record"] = record
    return table


def _save(folder: Path, plan: Plan, rows: list[Row], inputs: dict[str, Any], name: str) -> None:
    text = to_csv(plan.table(rows))
    record = {
        "format": FORMAT,
        "version": FORMAT_VERSION,
        "culture": name,
        "inputs": inputs,
        "table_sha256": hashlib.sha256(text.encode()).hexdigest(),
    }
    write_atomically(folder / TABLE, text)
    write_atomically(folder / RECORD, json.dumps(record, indent=1) + "\n")


def _holds_results(folder: Path, inputs: dict[str, Any], started: Any) -> bool:
    """Whether the sweep is already complete. Anything else in its place is an error."""
    if not any((folder / name).exists() for name in (TABLE, RECORD, JOURNAL)):
        return False
    earlier = _read_record(folder).get("inputs") if (folder / RECORD).exists() else started
    if earlier == inputs:
        return True
    earlier = earlier if isinstance(earlier, dict) else {}
    differing = [key for key in inputs | earlier if earlier.get(key) != inputs.get(key)]
    raise InputError(
        f"{folder} holds results of other inputs (they differ in {listing(differing)}). Choose "
        "another folder, or replace them with overwrite (--overwrite)."
    )


def _read_record(folder: Path) -> dict[str, Any]:
    path = folder / RECORD
    try:
        record = json.loads(path.read_bytes())
    except OSError as error:
        unfinished = (folder / JOURNAL).exists()
        remedy = "Run the sweep again to finish it" if unfinished else "Name the folder of a sweep"
        raise InputError(f"Cannot read {path}: {error.strerror}. {remedy}.") from None
    except ValueError:
        record = None
    if not isinstance(record, dict) or record.get("format") != FORMAT:
        raise InputError(f"{path} is not the record of a sweep. Choose another folder.")
    if record.get("version") != FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {record.get('version')}, and this release reads version "
            f"{FORMAT_VERSION}. Upgrade maxent_sym."
        )
    return record


def _read_journal(path: Path) -> list[Any]:
    """The inputs, then the rows of each xi that was finished."""
    entries = []
    try:
        for line in path.read_bytes().splitlines():
            entries.append(json.loads(line))
    except (FileNotFoundError, ValueError):
        pass
    return entries
