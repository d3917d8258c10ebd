import hashlib
import threading
from dataclasses import replace
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

import maxent_sym as ms
from maxent_sym.files import cache
from maxent_sym.files.datasets import Dataset

CONTENT = b"id value\n"


@pytest.fixture
def served(tmp_path, monkeypatch):
    """A dataset on a loopback server, and that server."""
    (tmp_path / "table.txt").write_bytes(CONTENT)
    monkeypatch.delenv("MAXENT_SYM_DATA", raising=False)
    monkeypatch.setenv("MAXENT_SYM_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)
    ) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        hashes = {"table.txt": hashlib.sha256(CONTENT).hexdigest()}
        yield Dataset("tables", f"http://127.0.0.1:{server.server_port}/", hashes), server
        server.shutdown()


def stop(server):
    server.shutdown()
    server.server_close()


def test_a_download_is_kept(served):
    dataset, server = served
    path = dataset.fetch()["table.txt"]
    stop(server)
    assert dataset.fetch() == {"table.txt": path}
    assert path.read_bytes() == CONTENT


def test_a_wrong_download_is_not_kept(served, tmp_path):
    with pytest.raises(ms.InputError, match="SHA-256 differs"):
        replace(served[0], hashes={"table.txt": "0" * 64}).fetch()
    assert not list((tmp_path / "cache" / "tables").iterdir())


def test_offline_the_error_says_what_to_put_where(served):
    dataset, server = served
    stop(server)
    with pytest.raises(ms.InputError, match=r"Put table.txt from http.* into .*cache.tables"):
        dataset.fetch()


def test_a_local_folder_is_checked_too(served, tmp_path, monkeypatch):
    monkeypatch.setenv("MAXENT_SYM_DATA", str(tmp_path))
    with pytest.raises(ms.InputError, match="is missing"):
        served[0].fetch()
    (tmp_path / "tables").mkdir()
    (tmp_path / "tables" / "table.txt").write_text("edited")
    with pytest.raises(ms.InputError, match="SHA-256 differs"):
        served[0].fetch()


def test_a_reduction_is_cached_by_its_inputs(tmp_path, monkeypatch):
    monkeypatch.setenv("MAXENT_SYM_CACHE", str(tmp_path))
    scans, find_support = [], cache.find_support
    monkeypatch.setattr(cache, "find_support", lambda c: scans.append(c) or find_support(c))
    for limit, expected_scans in [(0.45, 1), (0.45, 1), (0.3, 2)]:
        assert cache.cached_reduction(ms.models.toy(R=limit)).reactions == ["v_o"]
        assert len(scans) == expected_scans
    for entry in (tmp_path / "reductions").iterdir():
        entry.write_text('{"forward": ["v_')
    assert cache.cached_reduction(ms.models.toy()).reactions == ["v_o"]
    assert len(scans) == 3


def test_a_download_is_tried_again(served, monkeypatch):
    answer, requests = SimpleHTTPRequestHandler.do_GET, []

    def busy_at_first(handler):
        requests.append(handler.path)
        return handler.send_error(503) if len(requests) == 1 else answer(handler)

    monkeypatch.setattr(SimpleHTTPRequestHandler, "do_GET", busy_at_first)
    assert served[0].fetch()["table.txt"].read_bytes() == CONTENT
    assert len(requests) == 2
