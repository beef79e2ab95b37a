"""The testbench's cells, whose grids another transmitter made."""

import importlib.util
from fractions import Fraction
from functools import cache

from sdr_pws.phy.cell import PHICH_RESOURCES, Cell
from tests.support import shared

# These record each block's grant.
CELLS = ("wpas-1m4", "ema-3m-extended", "wpas-5m", "quiet-5m", "wpas-10m", "etws-15m", "eu-tdd-20m", "wea-20m-4port")
SPECIAL_CONFIG = 7
# A grid is stored in steps of 1/80.
TOLERANCE = 0.015


@cache
def render():
    spec = importlib.util.spec_from_file_location("testbench_render", shared("testbench/render.py"))
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def cell_of(name):
    truth = render().truth(name)
    return Cell(
        pci=truth["pci"],
        prb=truth["prb"],
        ports=truth["ports"],
        tdd=truth["tdd"] is not None,
        extended_cp=truth["cp"] == "extended",
        phich_extended=truth["phich_extended"],
        phich_resource=PHICH_RESOURCES.index(Fraction(truth["phich_resource"])),
    )
