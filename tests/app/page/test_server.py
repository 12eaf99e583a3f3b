"""Who the server answers, and how the command starts and ends."""

import os
import signal
import socket
import subprocess
import sys
from urllib.parse import urlsplit
from urllib.request import ProxyHandler, build_opener

import psutil
import pytest

import sourceplan as sp
from sourceplan.cli import main
from sourceplan.page.routes import create_app
from support.dask_cluster import wait_until
from support.page import MARKUP, desk_for, workshop

HOST, TOKEN = "127.0.0.1:8123", "sesame"


@pytest.fixture(scope="module")
def app():
    """Its test client calls it directly, through no socket."""
    return create_app(desk_for(workshop()), HOST, TOKEN)


def ask(app, path, method="GET", token=TOKEN, data=None, **headers):
    query = {} if token is None else {"token": token}
    return app.test_client().open(
        path, method=method, query_string=query, data=data, headers={"Host": HOST} | headers
    )


@pytest.mark.parametrize(
    "stranger",
    [
        {"token": None},
        {"token": "sésame"},
        {"Host": "other.invalid:8123"},
        {"Host": "127.0.0.1:8124"},
        {"Origin": "http://127.0.0.1:8124"},
        {"Origin": "null"},
    ],
    ids=str,
)
def test_every_address_refuses_a_stranger(app, stranger):
    for rule in app.url_map.iter_rules():
        path = rule.rule.replace("<name>", "main.js" if "static" in rule.rule else "plan.csv")
        for method in rule.methods:
            response = ask(app, path, method, **stranger)
            assert response.status_code == 403
            assert TOKEN not in response.text
    assert ask(app, "/nowhere", **stranger).status_code == 403


@pytest.mark.parametrize(
    "path",
    ["/static/../routes.py", "/static/..%2froutes.py", "/static/page.css", "/download/..", "/pyproject.toml"],
)
def test_no_other_file_is_served(app, path):
    assert ask(app, "/static/main.js", Origin=f"http://{HOST}").status_code == 200
    assert ask(app, path).status_code == 404


def test_names_stay_text_and_the_page_may_load_nothing_from_elsewhere(app):
    response = ask(app, "/")
    assert MARKUP not in response.text
    assert "&lt;img src=x" in response.text
    assert response.headers["Content-Security-Policy"].startswith(
        "default-src 'none'; script-src 'self' 'nonce-"
    )
    assert "Set-Cookie" not in response.headers


def test_an_upload_past_the_limit_is_refused(app, monkeypatch):
    monkeypatch.setitem(app.config, "MAX_CONTENT_LENGTH", 10)
    assert ask(app, "/upload", "POST", data=b"x" * 11).status_code == 413


def test_a_port_in_use_and_a_plan_with_no_case_are_input_errors(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for flags, message in (
            (["--port", str(taken.getsockname()[1])], "is in use"),
            (["--plan", "plan.csv"], "Give CASE too"),
        ):
            with pytest.raises(SystemExit, match="2"):
                main(["serve", "--no-browser", *flags])
            assert message in capsys.readouterr().err


def test_held_cells_begin_locked(tmp_path, monkeypatch):
    case, opened = sp.example("thesis-1"), []
    row = case.suppliers[1]
    (tmp_path / "hold.csv").write_text(f"component,supplier,share\n{row.component},{row.supplier},0.25")

    def stop(desk, port):
        opened.append(desk.work)
        raise sp.InputError("Enough.")

    monkeypatch.setattr("sourceplan.page.server.listening", stop)
    with pytest.raises(SystemExit):
        main(["serve", "thesis-1", "--hold", str(tmp_path / "hold.csv"), "--budget=1", "--validation=100"])
    assert opened[0].locks == (sp.Lock(component=row.component, supplier=row.supplier, share=0.25),)


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
def test_it_listens_on_loopback_alone_and_ctrl_c_ends_it_with_its_workers(tmp_path):
    sp.write_case(workshop(), tmp_path / "case")
    files = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    command = subprocess.Popen(
        [sys.executable, "-m", "sourceplan", "serve", "case", "--no-browser", "--validation=100"],
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        address, process = urlsplit(command.stdout.readline().strip()), psutil.Process(command.pid)
        assert {tuple(each.laddr) for each in process.net_connections()} == {("127.0.0.1", address.port)}
        for body in (b"do=set_cell&table=suppliers&row=1&column=unit_cost&value=12", b"do=optimise"):
            build_opener(ProxyHandler({})).open(address._replace(path="/act").geturl(), body).close()
        wait_until(process.children)
        workers = process.children()
        command.send_signal(signal.SIGINT)
        _, error = command.communicate(timeout=60)
    finally:
        command.kill()
    assert command.returncode == 130
    assert "Traceback" not in error
    assert address.query not in error
    assert not any(each.is_running() and each.status() != "zombie" for each in workers)
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == files
