import json
import os
import signal
from pathlib import Path

import pandas as pd
import pytest

import maxent_sym as ms

REFERENCE = Path(__file__).parent / "reference"


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "cho" in item.fixturenames:  # The reduction alone takes a quarter of a minute.
            item.add_marker(pytest.mark.slow)


@pytest.fixture
def interruptible():
    """A job in the background inherits a SIGINT that is ignored."""
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, handler)


@pytest.fixture(scope="session", autouse=True)
def _private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MAXENT_SYM_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def reference():
    """Load a file of tests/reference; tables come as text, so that no digit is lost."""

    def load(name):
        if name.endswith(".json"):
            return json.loads((REFERENCE / name).read_text())
        return pd.read_csv(REFERENCE / name, dtype=str, keep_default_na=False)

    return load


@pytest.fixture(scope="session")
def data_file():
    """The path of other people's data. A test that needs it skips unless MAXENT_SYM_DATA is set."""

    def find(name):
        folder = os.environ.get("MAXENT_SYM_DATA")
        if not folder:
            pytest.skip(f"needs {name}: set MAXENT_SYM_DATA to the folder that holds it")
        path = Path(folder, name)
        if not path.exists():
            pytest.fail(f"MAXENT_SYM_DATA is set, but has no {name}")
        return path

    return find


@pytest.fixture(scope="session")
def _textbook():
    import cobra

    return cobra.io.load_model("textbook", cache=False)


@pytest.fixture
def textbook(_textbook):
    """A fresh copy of cobra's E. coli core model."""
    return _textbook.copy()


@pytest.fixture(scope="session")
def cho_full(data_file):
    data_file("cho_k1/cho.sto")
    return ms.models.cho_k1(reduced=False)


@pytest.fixture(scope="session")
def cho(cho_full):
    """CHO-K1 as the product reduces it."""
    return ms.models.cho_k1()


@pytest.fixture(scope="session")
def cho_reference(cho_full, reference):
    """CHO-K1 on the network of the reference moments."""
    return cho_full.restrict(**reference("cho_k1_reduced_support.json"))


@pytest.fixture(scope="session")
def cho_moments(reference):
    """The reference moments that vary, under our names: a one-way reaction goes by its net flux."""

    def at(xi, beta_prime, names):
        rows = reference("cho_k1_reduced_moments.csv").set_index("variable").astype(float)
        rows = rows[(rows["xi"] == xi) & (rows["beta_prime"] == beta_prime) & (rows["std"] > 1e-12)]
        rows = rows.drop("phi")
        rows.loc[[name.endswith("-") and name not in names for name in rows.index], "mean"] *= -1
        return rows.rename(index=lambda name: name if name in names else name[:-1])

    return at


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run the command in an empty folder, and return its exit status, output and errors."""
    from maxent_sym.cli import main

    monkeypatch.chdir(tmp_path)

    def run_command(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, *capsys.readouterr()

    return run_command
