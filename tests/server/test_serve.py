import socket
import subprocess
import sys

from gnssweight.cli import main
from tests.server.client import ROOT, Client, server_process


def test_a_killed_server_loses_nothing_and_runs_beside_a_users_own_app(tmp_path, files):
    (tmp_path / "layouts").mkdir()
    for name in ("app.py", "layouts/__init__.py", "callbacks.py"):
        (tmp_path / name).write_text("raise SystemExit('the wrong module')")
    with server_process(tmp_path / "kept", cwd=tmp_path) as (address, _):
        client = Client(address).upload(files).go("compare").set(alpha=0.7).choose("deviation", "up")
        scores = client.scores_mm
    with server_process(tmp_path / "kept") as (client.address, _):
        assert client.send().scores_mm == scores
        assert (client.props("alpha")["value"], client.props("deviation")["value"]) == (0.7, "up")


def test_app_py_runs_by_itself(tmp_path):
    command = [sys.executable, ROOT / "app.py", "--port", "0", "--workspaces", tmp_path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=tmp_path) as process:
        try:
            address = process.stdout.readline().split()[3].rstrip("/")
            assert address.startswith("http://127.0.0.1:")
            assert Client(address).http("/healthz")[0] == 200
        finally:
            process.terminate()


def test_a_port_in_use_is_one_clear_message(tmp_path, capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["serve", "--port", str(taken.getsockname()[1]), "--workspaces", str(tmp_path)]) == 2
    assert "Choose another --port" in capsys.readouterr().err
