"""The dashboard as a process, and a client that speaks to it as a browser tab does."""

import json
import os
import subprocess
import sys
import urllib.error
import urllib.parse
import urllib.request
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


@contextmanager
def server_process(workspaces, *options, port=0, cwd=ROOT, memory_bytes=None):
    """`gnssweight serve` on loopback, as (address, process)."""

    def cap_memory():
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (memory_bytes, memory_bytes))

    command = [
        sys.executable,
        "-m",
        "gnssweight",
        "serve",
        "--port",
        port,
        "--workspaces",
        workspaces,
        *options,
    ]
    process = subprocess.Popen(
        list(map(str, command)),
        cwd=cwd,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        stdout=subprocess.PIPE,
        text=True,
        preexec_fn=cap_memory if memory_bytes else None,
    )
    with process:
        try:
            yield process.stdout.readline().split()[3].rstrip("/"), process
        finally:
            process.kill()


def peak_memory_bytes(process):
    """On Linux; 0 elsewhere."""
    status = Path(f"/proc/{process.pid}/status")
    return 1024 * int(status.read_text().partition("VmHWM:")[2].split()[0]) if status.exists() else 0


def nodes(content):
    """All components of a page."""
    if isinstance(content, list):
        for child in content:
            yield from nodes(child)
    elif isinstance(content, dict) and "props" in content:
        yield content
        yield from nodes(content["props"].get("children"))


class Client:
    """One browser with one tab."""

    def __init__(self, address, page="data"):
        self.address, self.page, self.serial, self.zoom = address, page, 0, None
        self.content, self.messages = None, []
        self.opener = urllib.request.build_opener(
            urllib.request.ProxyHandler({}), urllib.request.HTTPCookieProcessor()
        )
        self.http("/")

    def http(self, path, body=None, **headers):
        """The status and the body of the answer."""
        request = urllib.request.Request(
            self.address + path, body, {k.replace("_", "-"): v for k, v in headers.items()}
        )
        try:
            with self.opener.open(request, timeout=120) as response:
                return response.status, response.read()
        except urllib.error.HTTPError as error:
            with error:
                return error.code, error.read()

    def ask(self, **request):
        """One round trip."""
        self.serial += 1
        sent = {
            "tab": "tab",
            "serial": self.serial,
            "page": self.page,
            "zoom": self.zoom,
            "events": [],
        } | request
        call = {
            "output": "answer.data",
            "outputs": {"id": "answer", "property": "data"},
            "inputs": [{"id": "request", "property": "data", "value": sent}],
            "changedPropIds": ["request.data"],
        }
        status, body = self.http(
            "/_dash-update-component", json.dumps(call).encode(), Content_Type="application/json"
        )
        assert status == 200, (status, body[:200])
        answer = json.loads(body)["response"]["answer"]["data"]
        self.content = answer["content"] or self.content
        self.messages += answer["messages"]
        self.page = next((m["page"] for m in answer["messages"] if "page" in m), self.page)
        return answer

    def send(self, *events, **request):
        """Send events, and wait for the page."""
        self.messages, page = [], self.page
        answer = self.ask(events=[{"page": page} | event for event in events], **request)
        while answer["progress"]:
            answer = self.ask(poll=True)
        return self if self.content["props"]["data-shown"] == self.page else self.send()

    def go(self, page):
        self.page = page
        return self.send()

    def act(self, name, value=None, **more):
        return self.send({"kind": "action", "name": name, "value": value} | more)

    def set(self, **settings):
        return self.send(*({"kind": "setting", "name": n, "value": v} for n, v in settings.items()))

    def choose(self, name, value):
        return self.send({"kind": "option", "name": name, "value": value})

    def post(self, name, data):
        status, body = self.http(f"/upload?name={urllib.parse.quote(name)}", data, Content_Type="text/plain")
        return status, json.loads(body) if body.startswith(b"{") else {"error": body.decode()}

    def upload(self, files, action="add-files", **more):
        """`files` maps names to bytes."""
        return self.act(action, files=[self.post(name, data)[1] for name, data in files.items()], **more)

    def download(self, action, value=None):
        (token,) = (message["download"] for message in self.act(action, value).messages)
        return self.http(f"/download/{token}")[1]

    @property
    def errors(self):
        return [message["error"] for message in self.messages if "error" in message]

    @property
    def text(self):
        children = (node["props"].get("children") for node in nodes(self.content))
        flat = (part for child in children for part in (child if isinstance(child, list) else [child]))
        return " ".join(part for part in flat if isinstance(part, str))

    def props(self, name, *types):
        """Of the control, plot or table with this name."""
        found = (node for node in nodes(self.content) if not types or node["type"] in types)
        return next(node["props"] for node in found if node["props"].get("name") == name)

    @property
    def scores_mm(self):
        """The comparison's first figure, by the scheme's name."""
        return dict(row["values"][:2] for row in self.props("comparison", "Table")["rows"])
