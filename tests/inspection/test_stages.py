"""Each stage's arrays, against what the simulator sent."""

import dataclasses
import json
import tracemalloc

import numpy as np
import pytest
from scipy.signal import find_peaks

import sdr_pws
from sdr_pws import inspection, simulate
from sdr_pws.inspection import LABELS, decode_block, excerpt, spectrum, words
from sdr_pws.inspection.figures import drawings
from sdr_pws.rrc.messages import MbsfnPattern
from sdr_pws.simulate import Broadcast, Placement, Scene, SimulatedCell, write_sigmf
from tests.inspection.scenes import WARNING, inspected
from tests.support import CAPTURES, shared

CELLS = {
    "one port": {},
    "two ports, level 4": {"prb": 25, "ports": 2, "cfi": (1, 2, 3), "load": 1.0},
    "four ports, 1C": {
        "prb": 15,
        "ports": 4,
        "extended_cp": True,
        "placement": Placement(dci_format="1C", level=8, gap=1),
    },
    "tdd": {"prb": 15, "ports": 2, "tdd_config": 1},
    "mbsfn": {"mbsfn": (MbsfnPattern(1, 0, "100100"),)},
}
M_TMSI = 0xC0DEFACE


def last_step(stages):
    return words.steps(stages)[-1][:2]


@pytest.mark.parametrize("name", CELLS)
def test_the_grid_is_what_was_sent(name):
    cell = SimulatedCell(pci=77, warnings=[WARNING], paged_m_tmsi=M_TMSI, **CELLS[name])
    grid = inspected([cell], snr_db=35, ppm=4).grid
    sent = [simulate.resource_grid(cell, grid.sfn + n // 10, n % 10) for n in range(20)]
    labels = np.array(simulate.LABELS)[np.concatenate([subframe.labels for subframe in sent])]
    assert grid.cfis == tuple(subframe.cfi for subframe in sent)
    assert grid.mask("warning").any() and grid.mask("paging").any()
    for label in ("pilot", "pss", "sss", "pbch", "pcfich", "sib1", "si", "warning"):
        assert np.array_equal(grid.mask(label), labels == label), label
    assert np.array_equal(grid.mask("pdcch") | grid.mask("paging"), np.isin(labels, ("pdcch", "paging")))
    assert grid.mask("phich")[labels == "phich"].all()
    assert (labels[grid.mask("uplink")] == "empty").all()

    # Ports 0 and 1 send the symbols as they are, and the others their partners.
    elements = np.concatenate([subframe.elements for subframe in sent], axis=1)
    symbols = elements[: max(cell.ports // 2, 1)].sum(axis=0) * (2**0.5 if cell.ports > 1 else 1)
    for label in ("pbch", "pcfich", "pdcch", "sib1", "warning"):
        assert np.abs(grid.equalised - symbols)[grid.mask(label)].max() < 0.2, label


def test_nothing_of_paging_or_of_other_users_is_kept(tmp_path):
    stages = inspected([SimulatedCell(warnings=[WARNING], paged_m_tmsi=M_TMSI, load=1.0)])
    grid = stages.grid
    for label in ("paging", "other data", "other control", "phich"):
        assert np.median(grid.power_dbfs[grid.mask(label)]) > stages.cell.rsrp_dbfs - 10
        assert not grid.received[grid.mask(label)].any() and not grid.equalised[grid.mask(label)].any()
    identity = f"{M_TMSI:032b}"
    decoded = [item.data for item in (*stages.copies, *stages.blocks)]
    assert all(data and identity not in f"{int.from_bytes(data):b}" for data in decoded)
    assert {copy.kind for copy in stages.copies} == {"sib1", "si", "warning"}


def test_the_shipped_capture():
    stages = sdr_pws.inspect(CAPTURES / "wpas-1m4.sigmf-meta")
    events = list(sdr_pws.decode(CAPTURES / "wpas-1m4.sigmf-meta"))
    assert stages.summary == events[-1] and stages.warnings[0] in events
    assert (stages.sync.pss.max(axis=1).argmax(), stages.sync.sss.argmax(), stages.sync.pci) == (2, 5, 17)
    assert stages.sib1.tac == 11111 and list(drawings(stages)) == list(inspection.PLOTS)
    copies = [copy for copy in stages.copies if copy.kind == "warning"]
    windows = [window for window in stages.windows if window.sibs == (12,)]
    assert (len(windows), len(copies)) == (6, 24)
    for number, window in enumerate(windows):
        own = copies[4 * number : 4 * number + 4]
        assert all(0 <= copy.t - window.t < window.duration_s for copy in own) and len({c.data for c in own}) == 1


def test_the_record_is_frozen_and_prints_briefly():
    stages = inspected([SimulatedCell(warnings=[WARNING])])
    with pytest.raises(dataclasses.FrozenInstanceError):
        stages.grid = None
    with pytest.raises(ValueError, match="read-only"):
        stages.grid.equalised[0] = 0
    assert len(repr(stages)) < 1500 and "complex64[280, 72]" in repr(stages.grid)
    with pytest.raises(sdr_pws.InputError, match="pbch"):
        stages.grid.mask("PBCH")


def test_levels_and_times_are_true():
    cell = SimulatedCell(pci=100, prb=15, load=1.0, start_ms=1.0)
    stages = inspected([cell], snr_db=20, center_hz=738.5e6, rate_hz=5e6)
    pilot, noise = Scene([cell], snr_db=20, center_hz=738.5e6, rate_hz=5e6).levels(5e6)
    offsets_hz, power_dbfs = stages.spectrum.offsets_hz, stages.spectrum.power_dbfs
    assert np.median(power_dbfs[abs(offsets_hz - 0.5e6) < 1.2e6]) == pytest.approx(20 * np.log10(pilot), abs=1)
    assert np.median(power_dbfs[offsets_hz < -1.5e6]) == pytest.approx(10 * np.log10(noise**2 * 15e3 / 5e6), abs=0.5)
    assert np.abs(stages.channel.response).mean() == pytest.approx(pilot, rel=0.05)
    assert abs(stages.channel.delays_s[stages.channel.echoes_db.argmax()]) < 0.2e-6
    # The PSS's body is the last 1/15000 s of a slot 0, and the scene starts 1 ms into a frame.
    peak_t = stages.sync.t + stages.sync.lags_s[stages.sync.pss[1].argmax()]
    assert peak_t == pytest.approx(4.5e-3 - 1 / 15e3, abs=1e-6)
    assert stages.sync.offset_hz == pytest.approx(0.5e6, abs=100)


def test_echoes_show_at_their_delays():
    channel = inspected([SimulatedCell(prb=25, channel="etu70")], snr_db=30).channel
    peaks, _ = find_peaks(channel.echoes_db, height=-18, prominence=3)
    # The last three paths of TS 36.101's ETU are at 1.6, 2.3 and 5 microseconds.
    assert np.diff(channel.delays_s[peaks[-3:]]) == pytest.approx([0.7e-6, 2.7e-6], abs=0.1e-6)


def test_a_mirrored_spectrum():
    stages = inspected([SimulatedCell(warnings=[WARNING])], swap_iq=True, center_hz=738.7e6, rate_hz=2.4e6)
    assert stages.mirrored and stages.sync.offset_hz == pytest.approx(0.3e6, abs=100)
    assert stages.sync.sss.argmax() == 0 and all(copy.data for copy in stages.copies)
    mhz, dbfs = inspection.plot(stages, "spectrum").axes[0].lines[0].get_data()
    assert mhz[dbfs > dbfs.max() - 6].mean() == pytest.approx(739, abs=0.03)


def test_copies_that_fail_alone_decode_together():
    stages = sdr_pws.inspect(CAPTURES / "weak-1m4.sigmf-meta")
    copies = [copy for copy in stages.copies if copy.kind == "warning"]
    assert len(copies) > 20 and not any(copy.data or decode_block(copy.soft_bits) for copy in copies)
    assert decode_block(sum(copy.soft_bits for copy in copies)) in {block.data for block in stages.blocks}


@pytest.mark.parametrize("soft", [np.zeros(5), np.zeros((3, 7)), np.full((3, 804), np.nan)])
def test_other_arrays_are_not_taken_for_soft_bits(soft):
    with pytest.raises(sdr_pws.InputError, match="soft bits"):
        decode_block(soft)


def test_noise_gets_as_far_as_the_correlation():
    stages = inspected([], rate_hz=3.84e6)
    assert list(drawings(stages)) == ["spectrum", "sync"] and last_step(stages) == ("PSS, SSS", False)
    assert stages.sync.pci is None and stages.sync.pss.max() < stages.sync.noise_level
    with pytest.raises(sdr_pws.InputError, match="spectrum, sync"):
        inspection.plot(stages, "grid")


def test_a_cell_with_no_mib_is_named(tmp_path):
    path = write_sigmf(Scene([SimulatedCell(pci=200, start_ms=1.0)], 0.1, cfo_hz=130e3), tmp_path / "cell")
    samples = np.fromfile(path.with_suffix(".sigmf-data"), np.int16).reshape(-1, 19200, 2)
    samples[:, 19200 - 960 : 19200 - 400] = 0  # PBCH's four symbols
    samples.tofile(path.with_suffix(".sigmf-data"))
    stages = sdr_pws.inspect(path)
    assert (stages.cell, stages.sync.pci, stages.sync.sss.argmax()) == (None, 200, 66)
    assert stages.sync.offset_hz == pytest.approx(130e3, abs=1e3) and last_step(stages) == ("MIB", False)


def test_a_narrow_cut_shows_where_the_broadcast_lies():
    edge = Placement(level=8, start=0, length=4)
    stages = inspected([SimulatedCell(prb=25, placement=edge, cfi=(3,))], rate_hz=1.92e6, snr_db=25)
    grid = stages.grid
    assert last_step(stages) == ("SIB1", False) and not grid.mask("sib1").any()
    assert np.flatnonzero((grid.labels == LABELS.index("sib1")).any(axis=0)).tolist() == list(range(48))
    assert grid.seen[:, 150].all() and np.isnan(grid.power_dbfs[~grid.seen]).all()


def test_a_block_is_placed_though_its_grant_is_out_of_view():
    cell = SimulatedCell(prb=100, cfi=(3,), placement=Placement(start=48, length=4))
    stages = inspected([cell], rate_hz=1.92e6, snr_db=12)
    assert stages.sib1 and stages.grid.mask("sib1").any()
    assert {copy.resource_blocks for copy in stages.copies} == {(48, 49, 50, 51)}


def test_the_cell_read_furthest_is_shown_unless_another_is_named():
    cells = [SimulatedCell(pci=10), SimulatedCell(pci=11, frequency_hz=740.5e6, gain_db=-6, warnings=[WARNING])]
    stages = inspected(cells)
    assert stages.cell.pci == stages.sync.pci == 11 and "--pci shows another: 10." in words.remarks(stages)[0]
    named = inspected(cells, choices={"pci": 10})
    assert (named.cell.pci, named.warnings) == (10, ())
    assert inspected(cells, choices={"pci": 12}).summary.cause == "other_pci"


def test_the_excerpt_moves_to_the_warning_or_to_a_chosen_time(monkeypatch, tmp_path):
    monkeypatch.setattr(excerpt, "MAX_SPAN_S", 0.4)
    path = write_sigmf(Scene([SimulatedCell(warnings=[Broadcast(WARNING, start_s=1.2)])], 2), tmp_path / "late")
    stages = sdr_pws.inspect(path)
    assert 0.9 < stages.start_t < stages.warnings[0].t < stages.end_t < stages.start_t + 0.41
    assert stages.grid.mask("warning").any() and stages.summary.t == pytest.approx(2)
    assert min(window.t for window in stages.windows if 12 in window.sibs) > 1.1
    early = sdr_pws.inspect(path, at_s=0.5)
    assert (
        early.start_t == pytest.approx(0.5) and 0.5 < early.grid.t < early.end_t < 0.91 and not early.sib1.warning_sibs
    )
    cut = sdr_pws.inspect(path, duration_s=0.6)
    assert (cut.summary.t, cut.summary.interrupted, cut.warnings) == (pytest.approx(0.6), True, ())
    with pytest.raises(sdr_pws.InputError, match="no samples at 5 s"):
        sdr_pws.inspect(path, at_s=5)


def test_a_recording_that_retunes_is_shown_at_the_warnings_tuning(tmp_path):
    first = write_sigmf(Scene([SimulatedCell(pci=5)], 0.3), tmp_path / "first")
    second = write_sigmf(Scene([SimulatedCell(pci=6, warnings=[WARNING])], 0.4), tmp_path / "second")
    with first.with_suffix(".sigmf-data").open("ab") as data:
        data.write(second.with_suffix(".sigmf-data").read_bytes())
    metadata = json.loads(first.read_text())
    metadata["captures"].append({"core:sample_start": 576000, "core:frequency": 751e6})
    first.write_text(json.dumps(metadata))
    stages = sdr_pws.inspect(first)
    assert (stages.center_hz, stages.start_t, stages.sync.pci) == (751e6, pytest.approx(0.3), 6)
    assert stages.grid.mask("warning").any()


def test_memory_does_not_grow_with_the_recording(monkeypatch, tmp_path):
    monkeypatch.setattr(excerpt, "MAX_SPAN_S", 0.3)
    lap = (CAPTURES / "wpas-1m4.sigmf-data").read_bytes()
    peaks = []
    for laps in (1, 10, 30):  # The first loads what is loaded once.
        (tmp_path / "long.ci8").write_bytes(lap + bytes(len(lap) * (laps - 1)))
        tracemalloc.start()
        stages = sdr_pws.inspect(tmp_path / "long.ci8", rate_hz=1.92e6)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < peaks[1] + 2 * len(lap)
    columns = stages.spectrogram.power_dbfs
    assert len(columns) <= spectrum.MAX_COLUMNS
    assert np.sum(columns.max(axis=1) > -60) * stages.spectrogram.step_s == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize(
    ("name", "pci", "reaches_sib1"),
    [("f1815.3_s19.2_bw20_0.08s_hackrf-1.bin", 301, True), ("f816_s1.92_bw1.2_0.08s_rtlsdr.bin", 57, False)],
)
def test_real_cells(name, pci, reaches_sib1):
    stages = sdr_pws.inspect(shared("testbench/recordings") / name)
    assert divmod(pci, 3) == (stages.sync.sss.argmax(), stages.sync.pss.max(axis=1).argmax())
    assert last_step(stages) == ("SIB1", reaches_sib1) and stages.grid.mask("pbch").sum() == 480
    if reaches_sib1:  # Its grants take four control channel elements, and the next four are empty.
        assert np.mean(np.abs(stages.grid.equalised[stages.grid.mask("pdcch")]) > 0.7) > 0.9
