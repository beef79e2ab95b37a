"""The plots of the signal: its spectrum, its synchronisation and its channel."""

import numpy as np
from matplotlib.figure import FigureBase

from sdr_pws.inspection.plots.style import BLUE, FAINT, GREEN, LEGEND, ORANGE, PINK, RED, heat
from sdr_pws.inspection.spectrum import decibels
from sdr_pws.inspection.stages import Inspection
from sdr_pws.phy.cell import SUBCARRIER_HZ
from sdr_pws.units import format_hz


def spectrum(inspection: Inspection, figure: FigureBase) -> None:
    left, right = figure.subplots(1, 2, width_ratios=(2, 3))
    center_mhz, half_mhz = (inspection.center_hz or 0) / 1e6, inspection.rate_hz / 2e6
    band = center_mhz - half_mhz, center_mhz + half_mhz
    label = "frequency (MHz)" if center_mhz else "from the tuned frequency (MHz)"
    fine, coarse, cell = inspection.spectrum, inspection.spectrogram, inspection.cell
    way = -1 if inspection.mirrored else 1
    left.plot(center_mhz + way * fine.offsets_hz.astype(float) / 1e6, fine.power_dbfs, color=BLUE, linewidth=0.7)
    if cell and inspection.sync and inspection.grid:
        middle_mhz = center_mhz + inspection.sync.offset_hz / 1e6
        reach_mhz = 6 * cell.prb * SUBCARRIER_HZ / 1e6
        left.axvspan(middle_mhz - reach_mhz, middle_mhz + reach_mhz, color=ORANGE, alpha=0.15, label=f"PCI {cell.pci}")
        band = min(band[0], middle_mhz - reach_mhz), max(band[1], middle_mhz + reach_mhz)
        left.legend(**LEGEND)
    low, high = left.get_ylim()
    left.set(
        title="Spectrum", xlabel=label, ylabel="dBFS in 15 kHz", xlim=band, ylim=(low - 2, max(high + 3, low + 10))
    )
    end_t = len(coarse.power_dbfs) * coarse.step_s
    heat(right, coarse.power_dbfs[:, ::way], (0, end_t, center_mhz - half_mhz, center_mhz + half_mhz), "dBFS in 15 kHz")
    if inspection.end_t - inspection.start_t < end_t - 2 * coarse.step_s:
        right.axvspan(inspection.start_t, inspection.end_t, fill=False, edgecolor="white", linewidth=1.5)
    right.set(title="Spectrogram", xlabel="time (s)", ylabel=label)
    for axes in (left, right):
        axes.ticklabel_format(useOffset=False)
    left.locator_params(axis="x", nbins=5)


def sync(inspection: Inspection, figure: FigureBase) -> None:
    found = inspection.sync
    assert found
    left, right = (figure.subplots(), None) if found.sss is None else figure.subplots(1, 2, width_ratios=(3, 2))
    for sector in np.argsort(-found.pss.max(axis=1)):
        colour, peak = (BLUE, ORANGE, GREEN)[sector], found.pss[sector].argmax()
        left.plot(1e3 * found.lags_s, found.pss[sector], color=colour, linewidth=0.7)
        left.plot(1e3 * found.lags_s[peak], found.pss[sector, peak], "o", color=colour, label=f"sector {sector}")
    left.axhline(found.noise_level, color=FAINT, linestyle="--", linewidth=0.8, label="limit of noise")
    left.set(
        title=f"PSS correlation at {format_hz(round(found.offset_hz, -2))}, over {5 * found.half_frames} ms",
        xlabel="time in the half frame (ms)",
        ylabel="power over its mean",
        xlim=(-0.05, 5.05),
        ylim=(0, 1.25 * max(found.pss.max(), found.noise_level)),
    )
    left.legend(ncols=4, **LEGEND)
    if right and found.sss is not None and found.pci is not None:
        group, sector = divmod(found.pci, 3)
        right.vlines(np.arange(len(found.sss)), 0, found.sss, color=FAINT, linewidth=1)
        right.plot(group, found.sss[group], "o", color=RED, label=f"PCI = 3 × {group} + {sector} = {found.pci}")
        right.set(title="SSS correlation", xlabel="group", ylim=(0, 1.25 * found.sss.max() or 1))
        right.legend(**LEGEND)


def channel(inspection: Inspection, figure: FigureBase) -> None:
    found, grid = inspection.channel, inspection.grid
    assert found and grid
    left, middle, right = figure.subplots(1, 3, width_ratios=(4, 4, 3))
    gains_db, offsets_mhz = decibels(np.abs(found.response) ** 2), found.offsets_hz / 1e6
    seen = np.flatnonzero(np.isfinite(gains_db[0]).any(axis=1))
    row = seen[np.abs(found.times_s[seen] - grid.t).argmin()]
    for port, colour in zip(range(len(gains_db)), (BLUE, ORANGE, GREEN, PINK), strict=False):
        left.plot(offsets_mhz, gains_db[port, row], color=colour, linewidth=1.2, label=f"port {port}")
    top_db, label = np.nanmax(gains_db[:, row]), "from the carrier (MHz)"
    left.set(
        title=f"Gain at {found.times_s[row]:.3f} s",
        xlabel=label,
        ylabel="dBFS",
        xlim=offsets_mhz[[0, -1]],
        ylim=(np.clip(np.nanmin(gains_db[:, row]) - 1, top_db - 35, top_db - 10), top_db + 5),
    )
    left.legend(ncols=4, columnspacing=0.8, handlelength=1, **LEGEND)
    extent = found.times_s[0], found.times_s[-1] + 5e-3, offsets_mhz[0], offsets_mhz[-1]
    heat(middle, gains_db[0], extent, "dBFS", span_db=30)
    middle.set(title="Port 0 over time", xlabel="time (s)", ylabel=label)
    right.plot(1e6 * found.delays_s, found.echoes_db, color=BLUE, linewidth=1.2)
    right.set(title="Echoes", xlabel="delay (µs)", ylabel="dB", xlim=(-6, 10), ylim=(-40, 2))
