"""The token reaches nobody else, and the terminal gets no traceback."""

import http.client
import http.server
import os
import signal
import stat
import subprocess
import sys
import threading
import time
from pathlib import Path
from urllib.parse import urlsplit

import pytest
import support
from browsing import on_frame, opened


@pytest.fixture(autouse=True)
def _footage():
    support.save_pictures("clip", support.scene(3)[0])


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_another_local_site_can_link_to_the_app_and_learns_nothing(browser, serve):
    first, second, heard = serve("clip"), serve("clip", "--out", "other"), []

    class Site(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            heard.append(str(self.headers))
            self.send_response(200)
            self.send_header("Content-Type", "text/html")
            self.end_headers()
            self.wfile.write(f'<a href="{second.address}">open</a>'.encode())

        def log_message(self, *_):
            pass

    page = opened(browser, first)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Site) as site:
        threading.Thread(target=site.serve_forever, daemon=True).start()
        try:
            for host in ("127.0.0.1", "localhost"):
                page.goto(f"http://{host}:{site.server_port}/api/state")
        finally:
            site.shutdown()
    page.click("a")
    on_frame(page, 0)
    page.goto(first.root)  # The second has not logged the first out.
    on_frame(page, 0)
    assert browser.cookies() == []
    assert first.address.partition("=")[2] not in "".join(heard)


@pytest.mark.skipif(sys.platform != "linux", reason="only there is the browser a command")
def test_the_browser_is_given_a_private_file_and_not_the_token(serve):
    (program := Path("browser").absolute()).write_text(f'#!/bin/sh\necho "$@" > "{program}.txt"\n')
    program.chmod(0o755)
    server = serve("clip", browser=True, env=os.environ | {"BROWSER": str(program)})
    wait_for(lambda: Path("browser.txt").exists() and Path("browser.txt").read_text())
    argument = Path("browser.txt").read_text().strip()
    assert "token" not in argument
    path = Path(urlsplit(argument).path)
    assert server.address in path.read_text()
    assert stat.S_IMODE(path.parent.stat().st_mode) == 0o700
    server.process.send_signal(signal.SIGINT)
    server.process.wait(60)
    assert not path.exists()


def test_a_dropped_upload_and_ctrl_c_during_one_print_no_traceback(serve):
    server = serve("clip", stderr=subprocess.PIPE)
    address, folder = urlsplit(server.address), Path("tsemd-results-2")

    def begin_an_upload():
        connection = http.client.HTTPConnection(address.netloc)
        connection.putrequest("POST", f"/api/new/upload?name=big.mp4&{address.query}")
        connection.putheader("Content-Length", "1000000")
        connection.endheaders(bytes(1000))
        wait_for(folder.exists)
        return connection

    begin_an_upload().close()
    wait_for(lambda: not folder.exists())
    connection = begin_an_upload()
    server.process.send_signal(signal.SIGINT)
    assert "Traceback" not in server.process.communicate(timeout=60)[1]
    assert (server.process.returncode, folder.exists()) == (0, False)
    connection.close()
