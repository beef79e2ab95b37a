"""The receiver on a radio that sees the whole cell."""

import gc
import subprocess
import sys
from dataclasses import replace

import pytest
from numba.core.registry import CPUDispatcher

from sdr_pws.simulate import Broadcast
from sdr_pws.sources.device import Span
from tests.live.radio import WARNING, WIDE, Loss, SceneRadio, cell, listen, scene
from tests.support import ROOT


@pytest.mark.parametrize(("prb", "rate_hz"), [(6, 3.84e6), (25, 5.76e6), (50, 11.52e6), (100, 19.2e6)])
def test_the_rate_follows_the_cells_bandwidth(prb, rate_hz):
    radio = SceneRadio(scene(cell(prb=prb, warnings=[Broadcast(WARNING, start_s=0.15)]), duration_s=0.45), WIDE)
    heard = listen(radio)
    assert radio.tunings[-1][1].rate_hz == rate_hz and {tuning.center_hz for _, tuning in radio.tunings} == {739e6}
    assert len(heard.named("notice", code="rate_changed")) == len(radio.tunings) - 1 == (prb > 6)
    assert [event.text for event in heard.named("warning")] == [WARNING.text]
    assert len(heard.named("cell")) == 1 and not heard.named("blind")


def test_the_users_rate_is_kept():
    radio = SceneRadio(scene(cell(prb=50, warnings=[WARNING]), duration_s=0.6), WIDE)
    assert listen(radio, rate_hz=7.68e6).named("warning")
    assert {tuning.rate_hz for _, tuning in radio.tunings} == {7.68e6}


def test_the_rate_that_the_radio_gave_is_used():
    air = scene(cell(prb=25, warnings=[WARNING]), duration_s=0.5)
    radio = SceneRadio(air, [Span(1e6, 30e6)], gives=lambda tuning: replace(tuning, rate_hz=tuning.rate_hz * 1.085))
    assert listen(radio).named("warning") and len(radio.tunings) == 2


@pytest.mark.parametrize(("reason", "lost_s"), [("overflow", 0.1234), ("reconnect", 3.4567)])
def test_a_loss_is_blind_time_and_reception_resumes(reason, lost_s):
    back_s = 0.4 + lost_s
    air = scene(cell(warnings=[Broadcast(WARNING, start_s=0.45)]), duration_s=back_s + 0.6)
    heard = listen(SceneRadio(air, losses=[Loss(0.4, lost_s, reason)]))
    (blind,) = heard.named("blind", pci=None)
    assert (blind.reason, blind.start_t, blind.duration_s) == (
        reason,
        pytest.approx(0.4),
        pytest.approx(lost_s, abs=1e-6),
    )
    (warning,) = heard.named("warning")
    assert warning.t > back_s and len(heard.named("cell")) == 1
    assert heard[-1].blind_s == pytest.approx(lost_s, abs=0.1)


def test_samples_lost_unannounced_are_blind_time_too():
    air = scene(cell(warnings=[Broadcast(WARNING, start_s=0.6)]), duration_s=1.5)
    heard = listen(SceneRadio(air, losses=[Loss(0.4, 0.0567, None)]))
    (blind,) = heard.named("blind")
    assert blind.reason == "samples_lost" and blind.duration_s == pytest.approx(0.0567, abs=0.03)
    assert len(heard.named("warning")) == len(heard.named("cell")) == 1


def test_a_radio_that_was_mostly_away_rules_nothing_out():
    heard = listen(SceneRadio(scene(cell(), duration_s=6), losses=[Loss(0.5, 5, "reconnect")]))
    assert (heard[-1].verdict, heard[-1].cause) == ("inconclusive", "blind")


def test_status_goes_on_while_the_radio_is_away():
    radio = SceneRadio(scene(cell(warnings=[WARNING]), duration_s=5.1), losses=[Loss(1.2, 3.3, "reconnect")])
    statuses = listen(radio, status_interval_s=1).named("status")
    assert [int(status.t) for status in statuses] == [1, 2, 3, 4, 5]
    assert [statuses[n].cells[0].followed for n in (0, 3, 4)] == [True, False, True]
    assert [status.blind_s for status in statuses] == pytest.approx([0, 1, 2, 3, 3.3], abs=0.1)
    assert {status.warnings for status in statuses} == {1}


def test_status_comes_with_no_cell():
    heard = listen(SceneRadio(scene(duration_s=1)), status_interval_s=0.25, duration_s=0.5)
    assert [(status.t, status.cells) for status in heard.named("status")] == [(0.25, ()), (0.5, ())]
    assert (heard[-1].t, heard[-1].verdict) == (0.5, "no_cell")


def test_a_warnings_timing():
    """Three segments, one in each window of 80 ms, for 1.2 s: five times in all."""
    sender = cell(warnings=[Broadcast(WARNING, start_s=0.5, stop_s=1.7)], segment_octets=30, warning_period_frames=8)
    heard = listen(SceneRadio(scene(sender, duration_s=2.2)))
    (timing,), (warning,) = heard.named("warning_timing"), heard.named("warning")
    start_s, stop_s = sender.time_of(560), sender.time_of(1760)
    assert heard.named("segment")[-1].segment_count == 3
    assert start_s < timing.scheduled_t < start_s + 0.08  # any of the four copies of one SIB1
    assert start_s < timing.paging_t == pytest.approx(heard.named("paging", cmas=True)[0].t, abs=1e-3)
    assert start_s + 0.02 <= timing.first_segment_t + 1e-3 < start_s + 0.04
    assert timing.complete_t == pytest.approx(timing.first_segment_t + 0.16, abs=0.02)
    assert timing.complete_t == pytest.approx(warning.t, abs=1e-3)
    assert stop_s - 0.08 < timing.last_seen_t < stop_s < timing.t < stop_s + 0.1
    assert (timing.repeats, timing.stopped, timing.missing_segments) == (5, True, ())


def test_a_warning_has_not_stopped_when_reception_does():
    heard = listen(SceneRadio(scene(cell(warnings=[WARNING], paging=False, off_s=0.6), duration_s=1.5)))
    (timing,) = heard.named("warning_timing")
    assert heard.named("cell_lost") and (timing.stopped, timing.paging_t) == (False, None)


@pytest.mark.parametrize(("gain", "notices"), [(1, 0), (8, 1)])
def test_clipping_is_told_once(gain, notices):
    heard = listen(SceneRadio(scene(cell(), duration_s=0.5), gain=gain))
    assert ["lower the gain" in event.message for event in heard.named("notice", code="clipped")] == [True] * notices


def kernels_compiled():
    kernels = [item for item in gc.get_objects() if type(item) is CPUDispatcher]
    return {(k.__name__, str(types)) for k in kernels if "simulate" not in k.__module__ for types in k.signatures}


def test_nothing_is_compiled_once_the_radio_streams():
    """In a process of its own, where no other test has compiled anything."""
    script = """
from sdr_pws.simulate import Placement
from tests.live.test_listen import *

at_first_tuning = []
def gives(tuning):
    at_first_tuning.append(at_first_tuning or kernels_compiled())
    return tuning

sender = cell(prb=50, ports=4, load=0.5, placement=Placement(start=0), warnings=[WARNING])
air = scene(sender, duration_s=1.3, snr_db=3)
listen(SceneRadio(air, stale_s=0.1, losses=[Loss(0.9, 0.0546, None)], gives=gives))
assert at_first_tuning[0] and not (late := kernels_compiled() - at_first_tuning[0]), late
"""
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=True)
