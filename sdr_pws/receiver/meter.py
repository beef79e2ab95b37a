"""Running averages of what a cell's pilots say: its signal quality, and the kind of channel that it comes through."""

import math
from collections import deque

from sdr_pws.phy.sounding import SLOT_S, Sounding
from sdr_pws.phy.wiener import ChannelClass

# The averages reach back over this many soundings, or this long if that is less.
_MEMORY, _MEMORY_S = 8, 0.3
_NOISE_RISE = 2.0


def decibels(ratio: float) -> float:
    return 10 * math.log10(max(ratio, 1e-20))


class Meter:
    """Powers are those of one resource element, against full scale."""

    def __init__(self) -> None:
        self.channel = ChannelClass()
        self.peak_snr = 0.0
        self.sinr_db = 0.0
        self.doppler_hz = 0.0
        self.delay_spread_s = 0.0
        self._count = 0
        self._signal = self._noise = self._block_power = self._change = 0.0
        self._usual_noise = math.inf
        self._spreads_s: deque[float] = deque(maxlen=9)

    @property
    def is_settled(self) -> bool:
        return self._count >= _MEMORY // 2

    @property
    def rsrp_dbfs(self) -> float:
        return decibels(self._signal)

    @property
    def rsrq_db(self) -> float:
        """TS 36.214 5.1.3, over the blocks in view."""
        return decibels(self._signal / (self._block_power + 1e-30))

    def noise_has_risen(self) -> bool:
        """True once for each rise. A cell that comes up on the carrier shows first as interference."""
        risen = self._noise > _NOISE_RISE * self._usual_noise
        self._usual_noise = self._noise if risen else min(1.002 * self._usual_noise, self._noise)
        return risen

    def add(self, sounding: Sounding, subcarriers_seen: int, since_last_s: float) -> None:
        self._count += 1
        weight = max(1 / min(self._count, _MEMORY), 1 - math.exp(-since_last_s / _MEMORY_S))
        self._signal += weight * (sounding.signal_power - self._signal)
        self._noise += weight * (sounding.noise_power - self._noise)
        self._block_power += weight * (12 * sounding.carrier_power / subcarriers_seen - self._block_power)
        self._change += weight * (sounding.change * sounding.signal_power - self._change)
        self.peak_snr += weight * (sounding.peak_snr - self.peak_snr)
        # A median, since one noise peak far from the paths looks like a long echo.
        self._spreads_s.append(sounding.delay_spread_s)
        self.delay_spread_s = sorted(self._spreads_s)[len(self._spreads_s) // 2]
        self.sinr_db = decibels(self._signal / (self._noise + 1e-30))
        # Over a slot the channel changes by 2 - 2 J0(x) of its power, which is near x * x / 2.
        self.doppler_hz = math.sqrt(2 * max(self._change, 0) / (self._signal + 1e-30)) / (2 * math.pi * SLOT_S)
        self.channel = ChannelClass.nearest(self.delay_spread_s, self.doppler_hz, self.sinr_db)
