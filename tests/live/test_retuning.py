"""An RTL-SDR on cells that are wider than it is."""

import pytest

from sdr_pws.simulate import Broadcast, Placement, compose_warnings
from tests.live.radio import WARNING, Loss, SceneRadio, cell, listen, scene

LOW, HIGH = Placement(start=0), Placement(start=99)


def offsets_mhz(radio):
    return [(tuning.center_hz - 739e6) / 1e6 for _, tuning in radio.tunings]


def assert_heard_once(heard, warning=WARNING):
    assert [event.frequency_hz for event in heard.named("cell")] == [739e6]
    assert [(event.text, event.plmns) for event in heard.named("warning")] == [(warning.text, ("001-01",))]
    assert not heard.named("cell_lost") and len(heard.named("notice", code="retuned")) == 1


@pytest.mark.parametrize(("stale_s", "placement", "side"), [(0, LOW, -1), (0.105, HIGH, 1), (1, LOW, -1)])
def test_it_goes_to_a_band_edge_and_stays(stale_s, placement, side):
    sender = cell(prb=50, ports=2, placement=placement, warnings=[WARNING])
    radio = SceneRadio(scene(sender, duration_s=1.6 + stale_s), stale_s=stale_s)
    assert_heard_once(listen(radio))
    assert offsets_mhz(radio) == pytest.approx([0, 3.5 * side], abs=0.1)


def test_a_warning_at_the_middle_waits_for_sib1_at_the_edge_to_name_its_network():
    sender = cell(prb=25, placement=LOW, warning_placement=Placement(start=9), warnings=[WARNING])
    assert_heard_once(listen(SceneRadio(scene(sender, duration_s=1.6))))


def test_samples_lost_at_a_band_edge_count_as_blind_time():
    radio = SceneRadio(scene(cell(prb=50, placement=LOW), duration_s=4.5), losses=[Loss(1.5, 0.0546, None)])
    heard = listen(radio)
    assert sum(event.duration_s for event in heard.named("blind")) >= 0.05
    assert heard[-1].blind_s >= 0.05


def test_late_samples_show_no_second_cell_where_the_middle_stays_in_view():
    radio = SceneRadio(scene(cell(prb=15, placement=LOW, warning_placement=HIGH), duration_s=1.2), stale_s=0.3)
    assert len(listen(radio).named("cell")) == 1


def test_a_quiet_cell_is_known_to_be_quiet():
    heard = listen(SceneRadio(scene(cell(prb=50, placement=HIGH), duration_s=2.5), stale_s=0.15))
    assert heard[-1].verdict == "no_warnings" and len(heard[-1].cells) == 1


def test_it_moves_between_sib1_and_the_warnings():
    """The warning starts while the radio is at SIB1, and stops while it is away from it."""
    broadcast = Broadcast(WARNING, start_s=1.2, stop_s=2.8)
    sender = cell(prb=50, placement=LOW, warning_placement=Placement(start=99, length=8), warnings=[broadcast])
    radio = SceneRadio(scene(sender, duration_s=4.2), stale_s=0.15)
    heard = listen(radio)
    assert_heard_once(heard)
    assert offsets_mhz(radio) == pytest.approx([0, -3.5, 3.5, -3.5], abs=0.1)
    assert [event.stopped for event in heard.named("warning_timing")] == [True]


def test_a_message_wider_than_the_radio():
    (warning,) = compose_warnings("TEST ONLY. " + "The river is rising. " * 18)
    wide = Placement(start=30, length=20)  # 3.6 MHz, none of it in view from the middle or from SIB1
    sender = cell(prb=50, placement=LOW, warning_placement=wide, warnings=[warning])
    assert_heard_once(listen(SceneRadio(scene(sender, duration_s=2), stale_s=0.15)), warning)


@pytest.mark.parametrize("lost_s", [0.55, 1.0], ids=["at the retune", "later"])
def test_samples_lost_unannounced_at_an_edge_send_it_back_for_the_frame_number(lost_s):
    sender = cell(prb=50, placement=LOW, warnings=[Broadcast(WARNING, start_s=3)])
    radio = SceneRadio(scene(sender, duration_s=4), stale_s=0.15, losses=[Loss(lost_s, 0.0546, None)])
    assert_heard_once(listen(radio))
    assert offsets_mhz(radio) == pytest.approx([0, -3.5, 0, -3.5], abs=0.1)


def test_it_returns_to_the_middle_when_the_cell_goes():
    first = cell(pci=10, prb=25, placement=LOW, off_s=1.0)
    second = cell(pci=20, warnings=[WARNING], on_s=1.0)
    radio = SceneRadio(scene(first, second, duration_s=3), stale_s=0.15)
    heard = listen(radio)
    assert [(event.pci, event.frequency_hz) for event in heard.named("cell")] == [(10, 739e6), (20, 739e6)]
    assert offsets_mhz(radio)[-1] == 0 and [event.pci for event in heard.named("warning")] == [20]
