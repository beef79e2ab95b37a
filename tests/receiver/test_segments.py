"""Sources that come in pieces: short segments, retunes, long gaps and a radio that goes away."""

from dataclasses import dataclass, replace

import pytest

from sdr_pws.receiver import cells, frames
from sdr_pws.simulate import Broadcast
from sdr_pws.sources.stream import SampleBlock
from tests.receiver.scenes import ALERT, Samples, cell_with


@dataclass
class Pieces(Samples):
    pieces: tuple = ()

    def blocks(self, rate_hz):
        return iter(self.pieces)


def joined(parts, gap_s=0.0):
    blocks = []
    for part in parts:
        start_t = blocks[-1].end_t + gap_s if blocks else 0.0
        for block in part.blocks(part.rate_hz):
            blocks.append(replace(block, t=start_t + block.t, gap="segment" if blocks and not block.t else None))
    return Pieces(parts[0].values, parts[0].rate_hz, pieces=tuple(blocks))


def quiet(duration_s, **options):
    return Samples.of([cell_with(**{"pci": 7, "warnings": [], **options})], duration_s)


@pytest.mark.parametrize("duration_s", [0.035, 0.09])
def test_a_short_visit_to_another_carrier_is_searched(duration_s):
    visit = Samples.of([cell_with(frequency_hz=751e6, segment_octets=84)], duration_s)
    events = joined([quiet(0.5), Samples.of([], 0.05, center_hz=760e6), visit, quiet(0.3)]).receive()
    assert events.warnings == [(188, ALERT.text)]


def test_a_gap_of_days_costs_no_more_than_a_short_one(monkeypatch):
    checks, agrees = [], frames.FrameCheck._agrees

    def counted(self, index):
        checks.append(index)
        assert len(checks) < 40
        return agrees(self, index)

    monkeypatch.setattr(frames.FrameCheck, "_agrees", counted)
    parts = [quiet(0.3), quiet(0.001), Samples.of([cell_with(pci=7)], 0.3)]
    events = joined(parts, gap_s=864_000.0).receive()
    assert (events.warnings, len(events.only("cell_lost"))) == ([(7, ALERT.text)], 1)


@pytest.mark.parametrize("step_s", [0.1, 3600.0])
def test_a_radio_that_goes_away_loses_its_cell_once(step_s):
    source = joined([quiet(1.0)])
    last = source.pieces[-1]
    away = [SampleBlock(last.samples[:0], last.end_t + n * step_s, last.tuning, gap="reconnect") for n in range(1, 30)]
    events = replace(source, pieces=(*source.pieces, *away), piped=True).receive()
    assert (len(events.only("cell_lost")), [blind.reason for blind in events.only("blind")]) == (1, ["reconnect"])


def test_a_forgotten_cell_still_counts_in_the_verdict(monkeypatch):
    monkeypatch.setattr(cells, "MAX_CELLS_REMEMBERED", 2)
    begun = cell_with(warnings=[Broadcast(ALERT, lost_segments=[1])], off_s=0.3)
    others = [cell_with(pci=7, warnings=[], on_s=0.3, start_ms=1.1), cell_with(pci=9, warnings=[], on_s=1.2)]
    summary = Samples.of([begun, *others], 2.0).receive().summary
    assert [(cell.pci, cell.verdict) for cell in summary.cells] == [(7, "no_warnings"), (9, "no_warnings")]
    assert summary.verdict == "inconclusive"
