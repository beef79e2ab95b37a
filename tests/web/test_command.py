"""`--web` on the command line, from samples to the page."""

import re
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from tests.command_line import COMMAND, json_lines, run
from tests.support import CAPTURES, shared
from tests.web.scene import BANNER

CAPTURE = CAPTURES / "wpas-1m4.sigmf-meta"


@contextmanager
def serving(*arguments):
    """The process, and the address that it gives."""
    command = [*COMMAND, *map(str, arguments), "--web", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, encoding="utf-8") as process:
        try:
            yield process, re.search(r"http://127\.0\.0\.1:\d+/", process.stderr.readline())[0]
        finally:
            process.kill()


def test_decode_keeps_its_page_until_ctrl_c(visit):
    with serving("decode", CAPTURE) as (process, url):
        assert "until you press Ctrl-C" in process.stderr.readline()
        page = visit(url)
        expect(page.get_by_role("alertdialog", name=BANNER)).to_contain_text("Aucune manœuvre requise.")
        expect(page.locator(".mode")).to_have_text(re.compile(f"Replay.*{CAPTURE.name}"))
        expect(page.locator(".cell")).to_have_text(re.compile(r"Cell 17.*302-990.*1\.4 MHz"))
        expect(page.locator(".segments")).to_have_text(re.compile(r"(\d) of \1 segments"))
        page.get_by_role("button", name="Acknowledge").click()
        expect(page.locator(".mark")).to_have_count(0)
        page.get_by_role("button", name="Play again").click()
        expect(page.get_by_role("alertdialog", name=BANNER)).to_be_visible()
        process.send_signal(signal.SIGINT)
        printed, complaints = process.communicate()
    assert (process.returncode, complaints) == (0, "")
    assert printed == run("decode", CAPTURE, "--json").stdout


def test_listen_is_live_and_stores_the_acknowledgement(visit, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        scene = {"cells": [{"cell": "wpas-1m4"}], "seconds": 120, "snr_db": 15}
        code = f"import socket, rtl_server; rtl_server.serve(socket.socket(fileno={listener.fileno()}), {scene})"
        command = [sys.executable, "-B", "-c", code]
        device = f"rtl_tcp://127.0.0.1:{listener.getsockname()[1]}"
        radio = subprocess.Popen(command, cwd=shared("testbench"), pass_fds=[listener.fileno()])
    try:
        with serving("listen", "--device", device, "--freq", "739M", "--store", tmp_path / "a.db") as (process, url):
            assert any('"alert"' in line for line in process.stdout)
            page = visit(url)
            expect(page.locator(".mode strong")).to_have_text("Live")
            expect(page.locator(".replay-mark")).to_have_count(0)
            page.get_by_role("button", name="Acknowledge").click()
            assert any('"acknowledgement"' in line for line in process.stdout)
            process.send_signal(signal.SIGINT)
            assert json_lines(process.stdout.read())[-1]["verdict"] == "warnings"
            assert process.wait() == 0
            expect(page.locator(".mode strong")).to_have_text("Stopped")
    finally:
        radio.kill()
        radio.wait()
    assert re.search(r'"acknowledged_t": \d', run("history", "export", "--store", tmp_path / "a.db").stdout)


@pytest.mark.parametrize(("web", "why"), [([], "give both"), (["--web"], "choose another")])
def test_a_port_that_cannot_be_used_is_one_line(web, why, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = run("decode", CAPTURE, *web, "--web-port", taken.getsockname()[1], "--store", tmp_path / "a.db")
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert why in result.stderr and not (tmp_path / "a.db").exists()
