"""Radios to test with: an rtl_tcp server on loopback, a SoapySDR driver, and a stand-in for librtlsdr."""

import contextlib
import select
import socket
import struct
import subprocess
import threading
import time
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from sdr_pws.sources.stream import Tuning
from tests.support import missing, tool

HERE = Path(__file__).parent
TUNING = Tuning(2.4e6, 739e6)
PATIENCE_S = 30
GREETING = b"RTL0" + struct.pack(">II", 5, 29)


def counter(dtype):
    """Samples that number themselves: all 65,536 pairs of bytes, in a word's upper half if the type is wider."""
    pairs = np.arange(1 << 16, dtype="<u2").view(np.uint8).reshape(-1, 2)
    return pairs if dtype == np.uint8 else pairs.view(np.int8).astype(np.int16) << 8


def numbers(block):
    samples = block.samples
    if samples.itemsize > 1:
        samples = (samples * 128 if samples.dtype == np.float32 else samples >> 8).astype(np.int8)
    return samples.view("<u2").ravel().astype(int)


def assert_timed(blocks):
    """Every sample is there, in order, and each block's time is its first sample's, across any gap."""
    blocks = [block for block in blocks if len(block.samples)]
    for block in blocks:
        assert block.samples.flags.c_contiguous and not block.samples.flags.writeable
        first = numbers(blocks[0])[0] + round((block.t - blocks[0].t) * block.tuning.rate_hz)
        assert np.array_equal(numbers(block), (first + np.arange(len(block.samples))) % (1 << 16))
    for before, block in pairwise(blocks):
        assert block.gap or block.t == pytest.approx(before.end_t, abs=1e-9)


def until(stream, condition, then=0):
    """Blocks up to the first that meets the condition, and `then` more."""
    blocks, deadline = [], time.monotonic() + PATIENCE_S
    for block in stream:
        blocks.append(block)
        if condition(block):
            return blocks + [next(stream) for _ in range(then)]
        assert time.monotonic() < deadline
    raise AssertionError("the stream ended")


def some(stream, count=5):
    return until(stream, lambda block: len(block.samples), then=count - 1)


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


class Server:
    """rtl_tcp, sending a cu8 pattern in pieces of odd length. `clients` has the commands of each connection."""

    def __init__(self, samples=None, greeting=GREETING):
        self.clients, self.mode = [], "send"
        self._pattern = (counter(np.uint8) if samples is None else samples).tobytes()
        self._greeting = greeting
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"rtl_tcp://127.0.0.1:{self._listener.getsockname()[1]}"
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def close(self):
        self.mode = "stop"
        self._thread.join()
        self._listener.close()

    def _run(self):
        while self.mode != "stop":
            if select.select([self._listener], [], [], 0.02)[0]:
                with self._listener.accept()[0] as connection, contextlib.suppress(OSError):
                    self.clients.append([])
                    self._serve(connection)

    def _serve(self, connection):
        connection.settimeout(5)
        if self.mode != "drop":
            connection.sendall(self._greeting[:3])
            connection.sendall(self._greeting[3:])
        offset, looped = 0, self._pattern * 2
        while self.mode in ("send", "mute"):
            while select.select([connection], [], [], 0)[0]:
                if not (command := connection.recv(5)):
                    return
                self.clients[-1].append(struct.unpack(">Bi", command))
            if self.mode == "send":
                connection.sendall(looped[offset : offset + 19_201])
                offset = (offset + 19_201) % len(self._pattern)
            time.sleep(0.004)


class Controls:
    """The folder through which a compiled test radio is driven."""

    def __init__(self, folder, samples):
        self.folder = folder
        folder.mkdir()
        samples.tofile(folder / "samples")
        (folder / "calls").touch()

    def set(self, name):
        (self.folder / name).touch()

    def clear(self, name):
        (self.folder / name).unlink()

    def pending(self, name):
        return (self.folder / name).exists()

    @property
    def calls(self):
        return [line.strip() for line in (self.folder / "calls").read_text().splitlines()]


def compile_library(compiler, source, library, *options):
    subprocess.run([tool(compiler), "-shared", "-fPIC", source, "-o", library, *options], check=True)
    return library


def build_soapy_driver(folder):
    """The folder to give as SOAPY_SDR_PLUGIN_PATH."""
    if not any(Path(prefix, "include/SoapySDR/Device.hpp").exists() for prefix in ("/usr", "/usr/local")):
        missing("needs libsoapysdr-dev installed")
    compile_library("g++", HERE / "soapy_driver.cpp", folder / "libplayerSupport.so", "-std=c++17", "-lSoapySDR")
    return folder


def build_stand_in(folder, *options):
    """A folder that, first on Python's path, makes pyrtlsdr load the stand-in: it asks `pyrtlsdrlib` first."""
    library = compile_library("gcc", HERE / "librtlsdr_stand_in.c", folder / "librtlsdr.so", *options)
    loader = f"import ctypes\n\ndef load_librtlsdr():\n    return ctypes.CDLL({str(library)!r})\n"
    (folder / "pyrtlsdrlib.py").write_text(loader)
    return folder
