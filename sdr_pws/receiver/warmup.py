"""Runs every kernel once, so that numba compiles or loads them before a radio starts to stream."""

import numpy as np

from sdr_pws.fec import turbo
from sdr_pws.fec.evidence import evidence_bits
from sdr_pws.fec.likeness import gather_alike, likeness
from sdr_pws.phy import dci_search, pdcch, pdsch_search
from sdr_pws.phy.allocation import Allocation
from sdr_pws.phy.cell import SI_RNTI, Cell
from sdr_pws.phy.pss_search import Spectra, duration_s, find_peaks
from sdr_pws.receiver.acquisition import Acquisition
from sdr_pws.receiver.budget import Budget, Share
from sdr_pws.receiver.clock import Clock, Fix
from sdr_pws.receiver.combiner import Combiner
from sdr_pws.receiver.control import Control
from sdr_pws.receiver.guesses import Guesser
from sdr_pws.receiver.history import History
from sdr_pws.receiver.meter import Meter
from sdr_pws.receiver.tracker import Tracker
from sdr_pws.receiver.view import View
from sdr_pws.rrc.decode import preload
from sdr_pws.sources.stream import MIN_RATE_HZ, SampleBlock, Tuning

# What radios give.
_SAMPLE_TYPES = (np.uint8, np.int8, np.int16, np.float32)


def warm_up() -> None:
    preload()
    for sample_type in _SAMPLE_TYPES:
        view = _search_and_track(sample_type)
    _decode(view)


def _search_and_track(sample_type: type) -> View:
    values: np.ndarray = np.random.default_rng(0).integers(0, 100, (int(0.03 * MIN_RATE_HZ), 2)).astype(sample_type)
    values.flags.writeable = False
    history = History()
    history.add(SampleBlock(values, 0.0, Tuning(MIN_RATE_HZ)))
    samples = history.exactly(0.0, duration_s(2), mirrored=False)
    assert samples
    find_peaks(Spectra(samples, 2).baseband(0.0), [0.0])
    tracker = Tracker(history, Cell(0, ports=2), False, Clock(Fix(0, 0.0, 1.0, 0.0)), Meter())
    Acquisition(tracker).advance()
    return View(tracker)


def _decode(view: View) -> None:
    cell, shapes = view.cell, view.shapes(0)
    observation = view.whole(0, shapes[0])
    assert observation
    control = Control(observation, cell, shapes, trust_pcfich=False)
    received = max((layout.received for layout in control.layouts), key=len)
    pdcch.find_dci(received, cell, SI_RNTI)
    control.decode(SI_RNTI)
    dci_search.likeliest(
        received, cell, dci_search.codebook(cell, "1A", (0,)), np.zeros(dci_search.VARIANTS, np.float32)
    )
    guesser = Guesser(cell, Share(Budget(view.tracker.history), urgent=True))
    guesser.accumulate(control, 0)
    guesser.search_sums()
    pdsch_search.find_blocks(observation, cell, shapes[0], 1, [Allocation(0, 2)])
    codeword = turbo.encode(b"warm")
    soft = 8 - 16 * codeword.astype(np.float32)
    Combiner().decode(soft)
    evidence_bits(soft, codeword)
    likeness(soft, soft)
    gather_alike(soft[None], np.empty(1, np.bool_))
