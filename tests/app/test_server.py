import http.client
import signal
import subprocess
import sys

import pytest
from browser.serving import Server
from tornado.httputil import HTTPHeaders, HTTPServerRequest, RequestStartLine

from snaking.app.server import _Foreign
from snaking.engine.jobs.job import run_study
from snaking.engine.study import load_study

pytestmark = pytest.mark.xdist_group("server")


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("server")
    study = load_study("line-odd", {"job": "steady"})
    for path in (folder / "outside.zarr", folder / "runs" / 'a "bump"; é.zarr'):
        path.parent.mkdir(exist_ok=True)
        run_study(study, path)
    with Server(folder) as running:
        yield running


def get(server, path, **headers):
    connection = http.client.HTTPConnection("127.0.0.1", int(server.port))
    try:
        connection.request("GET", path, headers=headers)
        response = connection.getresponse()
        return response.status, response.headers, response.read()
    finally:
        connection.close()


@pytest.mark.parametrize("host", ["localhost:9000", "127.0.0.1:1", "[::1]:5006", "localhost"])
def test_a_tunnel_may_use_any_local_name_and_port(server, host):
    assert get(server, "/favicon.ico", Host=host, Origin=f"http://{host}")[0] == 200


@pytest.mark.parametrize("path", ["/", "/ws", "/download"])
@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "other.invalid"},
        {"Host": "localhost.other.invalid", "Origin": "http://localhost.other.invalid"},
        {"Origin": "http://other.invalid"},
        {"Origin": "null"},
    ],
)
def test_other_sites_are_refused(server, path, headers):
    assert get(server, path, **headers)[0] == 403


@pytest.mark.parametrize(("origin", "refused"), [("lab:5006", False), ("other.invalid", True)])
def test_on_a_network_any_name_serves_but_only_its_own_page(origin, refused):
    headers = HTTPHeaders({"Host": "lab:5006", "Origin": f"http://{origin}"})
    request = HTTPServerRequest(
        start_line=RequestStartLine("GET", "/", "HTTP/1.1"), headers=headers
    )
    assert (_Foreign(local=False).match(request) is not None) == refused


@pytest.mark.parametrize("kind", ["npz", "mat", "nc", "csv"])
def test_a_solution_downloads_under_a_safe_name(server, kind):
    name = "a+%22bump%22%3B+%C3%A9.zarr"
    status, headers, body = get(server, f"/download?run={name}&kind={kind}&point=0")
    assert status == 200 and len(body) > 1000
    assert headers["Content-Disposition"] == f'attachment; filename="a-bump-point-0.{kind}"'
    for rest in (f"kind={kind}&point=1", f"kind={kind}", "kind=exe&point=0"):
        assert get(server, f"/download?run={name}&{rest}")[0] == 404


def test_only_runs_in_the_folder_can_be_named(server):
    for name in ("../outside.zarr", server.runs.parent / "outside.zarr"):
        status, _, body = get(server, f"/download?run={name}&kind=toml")
        assert status == 404 and b"There is no run called" in body


@pytest.mark.parametrize(("port", "words"), [(None, "Cannot listen"), ("70000", "no port 70000")])
def test_a_bad_port_is_explained(server, tmp_path, port, words):
    arguments = ["serve", "--no-browser", "--port", port or server.port, "--runs", tmp_path / "new"]
    done = subprocess.run([sys.executable, "-m", "snaking", *arguments], capture_output=True)
    assert done.returncode == 2
    assert words in done.stderr.decode() and b"Traceback" not in done.stderr
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_server_and_its_worker(tmp_path, number):
    with Server(tmp_path) as server:
        worker = server.worker()
        assert server.stop(number) == 0
    assert not worker.is_running()
    assert "Traceback" not in server.log
