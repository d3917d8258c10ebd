"""The arguments that several subcommands share, and how their text is read."""

import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..errors import InputError, listing

if TYPE_CHECKING:
    from ..chemostat.culture import Culture

BUILT_IN = ("toy", "ecoli-core", "cho-k1")
MOST_GRID_POINTS = 100_000

CultureName = Annotated[
    str, typer.Argument(metavar="CULTURE", help="toy, ecoli-core, cho-k1 or a culture file (TOML).")
]
ModelName = Annotated[
    str,
    typer.Argument(
        metavar="MODEL",
        help="SBML, JSON, YAML, MAT, a problem file (TOML, .ine or .ext), textbook or iJO1366.",
    ),
]
Beta = Annotated[
    str, typer.Option("--beta", metavar="B", help="The tilt on the objective; or inf.")
]
Objective = Annotated[str | None, typer.Option(metavar="FLUX", help="In place of the model's own.")]
Knockouts = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME", help="A gene or a reaction, by id or name. May be repeated."),
]
Seed = Annotated[int, typer.Option(min=0, help="The seed of the random numbers.")]
Ess = Annotated[float | None, typer.Option(help="The sampler's effective sample size.")]
MaxWork = Annotated[float | None, typer.Option(help="The exact method's budget; 1e8 by default.")]
MethodName = Annotated[str, typer.Option("--method", help="auto, exact, ep or sample.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="The folder for the files.")]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace earlier results in the folder.")
]
Jobs = Annotated[int | None, typer.Option(help="The number of processes; -1 for one a core.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")]

_LIST_OPTIONS = ("--xi", "--beta", "--scaled-beta", "--levels")
_NUMERIC = re.compile(r"(?:[-+.,:/\de]|inf(?:inity)?)+", re.IGNORECASE)


def joined_lists(arguments: Sequence[str]) -> list[str]:
    """Let `--xi 1 2 3` mean `--xi 1,2,3`."""
    joined: list[str] = []
    for argument in arguments:
        if len(joined) > 1 and joined[-2] in _LIST_OPTIONS and _NUMERIC.fullmatch(argument):
            joined[-1] += f",{argument}"
        else:
            joined.append(argument)
    return joined


def read_grid(texts: Sequence[str] | None, option: str) -> list[str]:
    """The values in texts such as "0,1e3,inf", and "0.1:100:40" for logarithmic steps."""
    parts = [part.strip() for text in texts or () for part in text.split(",") if part.strip()]
    if texts and not parts:
        raise InputError(f"{option} is empty. Give values such as 1,10,100.")
    return [value for part in parts for value in (_steps(part, option) if ":" in part else [part])]


def _steps(text: str, option: str) -> list[str]:
    try:
        first, last, count = (
            read(part) for read, part in zip((float, float, int), text.split(":"), strict=True)
        )
    except ValueError:
        first = last = count = 0
    if not (0 < first < last < float("inf") and 2 <= count <= MOST_GRID_POINTS):
        raise InputError(
            f"{option} {text} is not a range. Write FIRST:LAST:COUNT, with 0 < FIRST < LAST and "
            f"a COUNT from 2 to {MOST_GRID_POINTS}."
        )
    return [f"{first * (last / first) ** (i / (count - 1)):.9g}" for i in range(int(count))]


def read_culture(name: str, *, full: bool = False) -> "Culture":
    """A ready-made culture, or one from a file."""
    from .. import models

    key = name.lower().replace("_", "-")
    if full and key != "cho-k1":
        raise InputError("--full is for cho-k1 alone. A culture file says whether to reduce.")
    if key == "cho-k1":
        return models.cho_k1(reduced=not full)
    if key in BUILT_IN:
        return models.toy() if key == "toy" else models.ecoli_core()
    if not Path(name).suffix and not Path(name).exists():
        raise InputError.unknown("culture", name, BUILT_IN)
    from ..files.culture_file import load_culture

    return load_culture(name)


@dataclass(frozen=True)
class Model:
    """A polytope or a cobra model, and an objective."""

    source: Any
    objective: Any

    @property
    def unit(self) -> str:
        """The unit of its variables, for an axis."""
        return "mmol/gDW/h" if hasattr(self.source, "reactions") else "its unit"


def read_problem(path: Path) -> tuple[Any, Any, str | None]:
    """The polytope in a problem file or a file of cdd, with its objective and title if any."""
    from ..files.problem_file import load_problem
    from ..polytope import polytope_of
    from ..reading.regions.cdd import cdd_suffix, read_cdd

    if not cdd_suffix(path):
        return load_problem(path)
    region, objective = read_cdd(path)
    return polytope_of(region), objective, None


def read_model(name: str, objective: str | None, knockouts: list[str] | None) -> Model:
    """A model file with its knockouts, or a problem file."""
    from ..reading.regions.cdd import cdd_suffix

    if name.lower().endswith(".toml") or cdd_suffix(Path(name)):
        if knockouts:
            raise InputError("--knockout is for models. In a problem file, add a constraint.")
        region, own, _ = read_problem(Path(name))
        return Model(region, objective or own)
    from ..reading.model_file import load_model
    from ..reading.models.knockouts import knock_out

    model = load_model("textbook" if name == "ecoli-core" else name)
    if knockouts:
        closed = listing(knock_out(model, knockouts)) or "no reaction"
        print(f"The knockouts close {closed}.", file=sys.stderr)
    return Model(model, objective)


def settings(**options: object) -> dict[str, Any]:
    """The options that were given."""
    return {name: value for name, value in options.items() if value is not None}


def results_folder(out: Path | None, name: str) -> Path:
    """`--out`, or else a folder under results/ that is named after the input."""
    return out or Path("results", Path(name).stem)


@contextmanager
def cluster(address: str | None) -> Iterator[None]:
    """Send joblib's work to a Dask scheduler, if an address is given."""
    if address is None:
        yield
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. Install the extra: pip install ".[dask]".'
        ) from None
    from joblib import parallel_config

    try:
        client = Client(address)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Check the address."
        ) from None
    with client, parallel_config(backend="dask", n_jobs=-1):
        yield
