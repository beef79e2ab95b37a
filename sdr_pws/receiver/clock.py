"""A cell's time and frequency as the radio has them, kept by Kalman filters.

Subframes are named by an `index`, which counts on without wrapping, and is 10 * SFN + subframe modulo 10240.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from sdr_pws.phy.cell import SUBFRAME_S
from sdr_pws.sources.bands import RASTER_HZ

# How far each may wander in a second: a cheap crystal that is warming up, in a car.
_TIME_WANDER_S, _CLOCK_WANDER, _CARRIER_WANDER_HZ = 0.1e-6, 0.3e-6, 100.0
_TOLERATED_ERROR_S = 0.7e-6
_ON_RASTER_HZ, _NEAR_TUNING_HZ = 25e3, 250e3


class Fix(NamedTuple):
    """Subframe `index` starts at `t`, and a second of the cell's lasts `clock` of the radio's.

    `carrier_hz` is the tuned frequency plus the offset in the samples, so it holds across a retune.
    """

    index_ms: float
    t: float
    clock: float
    carrier_hz: float

    def time_of(self, index: float) -> float:
        return self.t + (index - self.index_ms) * SUBFRAME_S * self.clock


def nearest_channel_hz(fix: Fix, center_hz: float) -> float:
    """One crystal mostly drives the tuner and the converter, so the clock's error shows which channel is meant.

    Where it shows none, as behind a frequency converter, a carrier near the tuned frequency is taken to be on that.
    """
    corrected_hz = fix.carrier_hz * fix.clock
    off_raster = abs(math.remainder(corrected_hz, RASTER_HZ)) > _ON_RASTER_HZ
    meant_hz = center_hz if off_raster and abs(fix.carrier_hz - center_hz) < _NEAR_TUNING_HZ else corrected_hz
    return RASTER_HZ * round(meant_hz / RASTER_HZ)


@dataclass
class Clock:
    """The newest fix with its uncertainty, which starts as the synchronisation signals leave it."""

    fix: Fix
    time_variance: float = 0.5e-6**2
    covariance: float = 0.0
    clock_variance: float = 40e-6**2
    carrier_variance: float = 400.0**2
    doubted: bool = False

    @property
    def reach_ms(self) -> float:
        """How far from the fix its timing still holds."""
        return _TOLERATED_ERROR_S / self.clock_variance**0.5 / SUBFRAME_S

    def correct(
        self, index: float, late_s: float, time_error_s: float, high_hz: float, frequency_error_hz: float
    ) -> None:
        """Take in that subframe `index`, before or after the fix, was this late and this high, give or take."""
        step_s = (index - self.fix.index_ms) * SUBFRAME_S
        self.time_variance += step_s * (2 * self.covariance + step_s * self.clock_variance)
        self.time_variance += abs(step_s) * _TIME_WANDER_S**2
        self.covariance += step_s * self.clock_variance
        self.clock_variance += abs(step_s) * _CLOCK_WANDER**2
        self.carrier_variance += abs(step_s) * _CARRIER_WANDER_HZ**2

        # One wild delay is noise. A second is a jump in time, which says nothing of the clock.
        wild = late_s**2 > 25 * (self.time_variance + time_error_s**2)
        if wild and self.doubted:
            self.time_variance += 25 * late_s**2
        elif wild:
            late_s = 0.0
        self.doubted = wild and not self.doubted

        total = self.time_variance + time_error_s**2
        time_gain, clock_gain = self.time_variance / total, self.covariance / total
        carrier_gain = self.carrier_variance / (self.carrier_variance + frequency_error_hz**2)
        self.fix = Fix(
            index,
            self.fix.time_of(index) + time_gain * late_s,
            self.fix.clock + clock_gain * late_s,
            self.fix.carrier_hz + carrier_gain * high_hz,
        )
        self.clock_variance -= clock_gain * self.covariance
        self.time_variance *= 1 - time_gain
        self.covariance *= 1 - time_gain
        self.carrier_variance *= 1 - carrier_gain
