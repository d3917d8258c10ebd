import json
import os
from pathlib import Path

import pandas as pd
import pytest

REFERENCE = Path(__file__).parent / "reference"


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
