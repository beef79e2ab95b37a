"""The rules of the design: which part may import which, and that nothing transmits."""

import ast
import re
import subprocess
import sys
from functools import cache
from importlib.util import resolve_name

import pytest

from tests.support import CAPTURES, ROOT

PACKAGE = ROOT / "sdr_pws"
HELPERS = ("errors", "safetext", "units", "textfile", "outfile", "arrays", "jit", "simd")
SIGNAL = ("sources", "fec", "phy")
# A part imports only those before it, so no two import each other.
PARTS = (
    *HELPERS,
    *SIGNAL,
    *("cbs", "rrc", "events", "receiver", "handset", "outputs", "field", "pipeline"),
    *("simulate", "inspection", "api", "cli", "__main__"),
)
RADIO = {*SIGNAL, "arrays", "jit", "simd", "rrc", "receiver", "simulate", "inspection"}
RADIO_LIBRARIES = {"numba", "llvmlite", "scipy", "sigmf", "rtlsdr", "pycrate_asn1dir"}


@cache
def modules():
    """Each source file's syntax tree, by its path within the package."""
    return {path.relative_to(PACKAGE): ast.parse(path.read_bytes()) for path in sorted(PACKAGE.rglob("*.py"))}


def part_of(path):
    return path.parts[0].removesuffix(".py")


def imported_names(tree, package):
    """Also those imported within a function, for types alone, or by a string."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{base}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith(("import_module", "__import__")):
            yield from (name.value for name in node.args[:1] if isinstance(name, ast.Constant))


@cache
def imports_of(part):
    """{another part, or a library: a file that imports it}"""
    found = {}
    for path in (path for path in modules() if part_of(path) == part):
        for name in imported_names(modules()[path], ".".join(("sdr_pws", *path.parent.parts))):
            top, second, *_ = [*name.split("."), "__version__"]
            # The package's own front hands out the API's functions.
            own = second if second in PARTS else "errors" if second in ("InputError", "__version__") else "api"
            found[own if top == "sdr_pws" else top] = str(path)
    found.pop(part, None)
    return found


def reach_of(part):
    """All that a part imports, directly or through others."""
    found, waiting = {}, [part]
    while waiting:
        new = {name: path for name, path in imports_of(waiting.pop()).items() if name not in found}
        found |= new
        waiting += [name for name in new if name in PARTS]
    return found


def among(imports, names):
    return {name: path for name, path in imports.items() if name in names}


def loaded_by(code):
    """The parts and libraries that a fresh interpreter has loaded after running this."""
    program = f"{code}\nimport sys\nprint(*sys.modules)"
    names = subprocess.check_output([sys.executable, "-c", program], text=True, cwd=ROOT).split()
    return {name.removeprefix("sdr_pws.").split(".")[0] for name in names}


def test_every_way_to_import_is_seen():
    code = "import a.b\nfrom . import c\ndef f():\n from ..d import e\n importlib.import_module('g')"
    assert set(imported_names(ast.parse(code), "top.sub")) == {"a.b", "top.sub.c", "top.d.e", "g"}
    assert {"phy", "fec", "jit", "numba"} <= reach_of("receiver").keys()


def test_every_part_has_its_place_in_the_order():
    assert {part_of(path) for path in modules()} == {*PARTS, "__init__"}


@pytest.mark.parametrize("part", PARTS)
def test_imports_run_one_way(part):
    assert among(imports_of(part), PARTS[PARTS.index(part) :]) == {}


@pytest.mark.parametrize(
    ("part", "others"),
    [("sources", []), ("fec", []), ("phy", ["fec"]), ("cbs", []), ("rrc", ["cbs"]), ("events", ["cbs"])],
)
def test_the_layers_meet_only_in_the_receiver(part, others):
    assert among(imports_of(part), set(PARTS) - {*HELPERS, *others}) == {}


@pytest.mark.parametrize("part", ["outputs", "field"])
def test_consumers_know_the_receiver_by_its_events_alone(part):
    assert among(reach_of(part), {"fec", "phy", "rrc", "receiver"}) == {}


def test_the_handset_imports_neither_numba_nor_anything_of_the_radio():
    assert among(reach_of("handset"), RADIO | RADIO_LIBRARIES) == {}


def test_the_handset_decides_without_loading_them():
    loaded = loaded_by(
        "from sdr_pws.cbs.warning import PublicWarning\n"
        "from sdr_pws.handset import Settings, decide\n"
        "assert decide(PublicWarning(message_id=4370, serial_number=1, text='Test'), Settings(profile='wea')).presented"
    )
    assert "handset" in loaded
    assert loaded & (RADIO | RADIO_LIBRARIES | {"numpy"}) == set()


def test_only_the_command_line_imports_the_simulator():
    assert [part for part in PARTS if "simulate" in imports_of(part)] == ["cli"]


def test_decoding_never_loads_the_simulator():
    loaded = loaded_by(f"import sdr_pws\nlist(sdr_pws.decode({str(CAPTURES / 'wpas-1m4.sigmf-meta')!r}))")
    assert "receiver" in loaded
    assert "simulate" not in loaded


def test_the_simulator_reaches_no_radio_and_no_socket():
    files = [path for path in modules() if part_of(path) == "simulate" or path.parts == ("cli", "simulate.py")]
    names = [name for path in files for name in imported_names(modules()[path], "sdr_pws")]
    live = r"(sdr_pws\.sources\.(radio|reader|device|rtl|soapy)|socket|ctypes|subprocess|rtlsdr|SoapySDR)"
    assert names and not [name for name in names if re.match(live, name)]


def test_nothing_names_a_call_that_transmits():
    transmits = re.compile(r"write_?Stream|(acquire|release)WriteBuffer|SOAPY_SDR_TX|start_tx|tx_stream", re.I)
    assert [str(path) for path in modules() if transmits.search((PACKAGE / path).read_text("utf-8"))] == []


def test_every_stream_is_set_up_to_receive():
    from sdr_pws.sources.soapy_library import RX

    assert RX == 1  # SOAPY_SDR_RX, in SoapySDR's Constants.h
    calls = [ast.unparse(node) for tree in modules().values() for node in ast.walk(tree) if isinstance(node, ast.Call)]
    setups = [call for call in calls if "setupStream" in call]
    assert setups and all(re.match(r"soapy\.call\('setupStream', \w+, RX,", call) for call in setups)
