import importlib.util
import os
import sys
from contextlib import ExitStack, closing

import numpy as np
import pytest

from sdr_pws.sources import reader, rtl_usb, soapy_library
from sdr_pws.sources.radio import RadioOptions, open_radio
from tests.sources import radios
from tests.support import missing


@pytest.fixture
def server():
    with closing(radios.Server()) as running:
        yield running


@pytest.fixture
def tuned(monkeypatch):
    """Opens and tunes a radio, and gives it with its stream. Waits are shortened."""
    monkeypatch.setattr(reader, "FIRST_RETRY_S", 0.02)
    monkeypatch.setattr(reader, "LAST_RETRY_S", 0.1)
    monkeypatch.setattr(reader, "HEARTBEAT_S", 0.2)
    with ExitStack() as stack:

        def start(url, tuning=radios.TUNING, **options):
            radio = stack.enter_context(closing(open_radio(url, RadioOptions(**options))))
            radio.tune(tuning)
            return radio, radio.blocks()

        yield start


@pytest.fixture(scope="session")
def soapy_modules(tmp_path_factory):
    return radios.build_soapy_driver(tmp_path_factory.mktemp("soapy"))


@pytest.fixture
def player(soapy_modules, tmp_path, monkeypatch):
    """The SoapySDR test driver's controls, with no other module in the library's reach."""
    monkeypatch.setenv("SOAPY_SDR_PLUGIN_PATH", str(soapy_modules))
    monkeypatch.setenv("TEST_RADIO", str(tmp_path / "player"))
    assert soapy_library.modules() == [str(soapy_modules / "libplayerSupport.so")]
    soapy_library.library().SoapySDR_loadModules()  # it loads them unasked only once in a process
    return radios.Controls(tmp_path / "player", radios.counter(np.int16))


@pytest.fixture(scope="session")
def stand_in(tmp_path_factory):
    return radios.build_stand_in(tmp_path_factory.mktemp("rtlsdr"))


@pytest.fixture
def dongle(stand_in, tmp_path, monkeypatch):
    """The stand-in dongle's controls, with pyrtlsdr imported afresh over it, here and in child processes."""
    if not importlib.util.find_spec("rtlsdr"):
        missing("needs pyrtlsdr installed")

    def forget():
        rtl_usb._dongle_class.cache_clear()
        for name in [name for name in sys.modules if name.partition(".")[0] in ("rtlsdr", "pyrtlsdrlib")]:
            del sys.modules[name]

    monkeypatch.syspath_prepend(stand_in)
    monkeypatch.setenv("PYTHONPATH", str(stand_in), prepend=os.pathsep)
    monkeypatch.setenv("TEST_DONGLE", str(tmp_path / "dongle"))
    forget()
    yield radios.Controls(tmp_path / "dongle", radios.counter(np.uint8))
    forget()
