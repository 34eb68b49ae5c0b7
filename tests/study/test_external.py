"""Getting the outside files, against a server on loopback."""

import hashlib
import socket
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

from warpfit_study.plumbing.downloads import Source, fetch

CONTENT = b"ground motion"


@pytest.fixture
def source(tmp_path):
    for name in ("served", "mirror"):
        (tmp_path / name).mkdir()
    server = HTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path / "served")
    )
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    url = f"http://127.0.0.1:{server.server_port}/a.rds"
    yield Source(
        "a.rds",
        hashlib.sha256(CONTENT).hexdigest(),
        url,
        str(tmp_path / "data"),
        str(tmp_path / "mirror"),
    )
    server.shutdown()
    server.server_close()


def put(folder, content):
    folder.mkdir(exist_ok=True)
    (folder / "a.rds").write_bytes(content)


@pytest.mark.parametrize("place", ["data", "mirror", "served"])
def test_the_file_is_found_in_each_place(source, tmp_path, place):
    put(tmp_path / place, CONTENT)
    assert fetch(source, "require", 5)
    assert source.path.read_bytes() == CONTENT


@pytest.mark.parametrize("place", ["data", "mirror", "served"])
def test_a_wrong_checksum_is_always_an_error(source, tmp_path, place):
    put(tmp_path / place, b"something else")
    with pytest.raises(ValueError, match="checksum"):
        fetch(source, "auto", 5)
    assert source.path.exists() == (place == "data")


def test_a_missing_file_is_explained_or_refused(source, tmp_path, capsys):
    assert not fetch(source, "auto", 5)
    assert "data_mirror" in capsys.readouterr().out
    with pytest.raises(FileNotFoundError, match="data_mirror"):
        fetch(source, "require", 5)
    put(tmp_path / "served", CONTENT)
    assert not fetch(source, "offline", 5)


def test_a_silent_server_times_out(source, monkeypatch):
    monkeypatch.setattr("warpfit_study.plumbing.downloads.time.sleep", lambda seconds: None)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        assert not fetch(
            source._replace(url=f"http://127.0.0.1:{silent.getsockname()[1]}/a"), "auto", 0.2
        )


@pytest.mark.parametrize("fault", ["dropped", "stalled"])
def test_an_interrupted_download_is_tried_again(source, tmp_path, monkeypatch, fault):
    put(tmp_path / "served", CONTENT)
    faults, serve = [fault], SimpleHTTPRequestHandler.do_GET

    def answer(handler):
        if not faults:
            return serve(handler)
        handler.send_response(200)
        handler.send_header("Content-Length", "1000")
        handler.end_headers()
        handler.wfile.write(CONTENT[:3])
        return threading.Event().wait(0.7 if faults.pop() == "stalled" else 0)

    monkeypatch.setattr(SimpleHTTPRequestHandler, "do_GET", answer)
    monkeypatch.setattr("warpfit_study.plumbing.downloads.time.sleep", lambda seconds: None)
    assert fetch(source, "require", 0.5)
    assert not faults


def test_a_busy_server_is_asked_again(source, tmp_path, monkeypatch):
    put(tmp_path / "served", CONTENT)
    replies, pauses, serve = [503, 429], [], SimpleHTTPRequestHandler.do_GET

    def answer(handler):
        return handler.send_error(replies.pop()) if replies else serve(handler)

    monkeypatch.setattr(SimpleHTTPRequestHandler, "do_GET", answer)
    monkeypatch.setattr("warpfit_study.plumbing.downloads.time.sleep", pauses.append)
    assert fetch(source, "require", 5)
    assert pauses == [1, 3]


def test_a_login_page_is_named(source, tmp_path):
    put(tmp_path / "served", b"<!DOCTYPE html><html>Sign in</html>")
    with pytest.raises(FileNotFoundError, match="login page"):
        fetch(source, "require", 5)
    assert not source.path.exists()
