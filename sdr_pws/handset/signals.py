"""Attention signals and vibration patterns, synthesised from their descriptions."""

import io
import wave
from dataclasses import dataclass
from functools import cache
from itertools import cycle

from sdr_pws.errors import InputError

SAMPLE_RATE_HZ = 44_100
_PEAK = 0.9
# Long enough to stop a click at a tone's edge, and too short to hear as a gap.
_RAMP_S = 0.002


@dataclass(frozen=True)
class _Tone:
    """A sum of sines (none is silence), which may be amplitude-modulated, clipped at 1, or left to die away."""

    duration_s: float
    frequencies_hz: tuple[float, ...] = ()
    amplitudes: tuple[float, ...] = (1.0, 1.0, 1.0)
    modulation_hz: float | None = None
    clipped: bool = False
    decay_s: float | None = None


@dataclass(frozen=True)
class VibrationStep:
    """The motor runs at `speed` (`fast`, `slow` or `off`) for `duration_ms`."""

    duration_ms: int
    speed: str


def _repeated(tones: tuple[_Tone, ...], duration_s: float) -> tuple[_Tone, ...]:
    """Whole tones for as long as they fit, and silence for the rest."""
    result = []
    for tone in cycle(tones):
        if tone.duration_s > duration_s:
            break
        result.append(tone)
        duration_s -= tone.duration_s
    return (*result, _Tone(duration_s))


def _chime(cycle_s: float) -> tuple[_Tone, ...]:
    notes = tuple(_Tone(0.35, (hz,), decay_s=0.4) for hz in (784, 587, 988, 1175))
    return _repeated((*notes, _Tone(cycle_s - 1.4)), 10)


def _pulses(*on_ms: int, gap_ms: int = 500) -> tuple[VibrationStep, ...]:
    steps = [step for ms in on_ms for step in (VibrationStep(ms, "fast"), VibrationStep(gap_ms, "off"))]
    return tuple(steps[:-1])


_WEA_CADENCE = _pulses(2000, 1000, 1000, 2000, 1000, 1000)
# ATIS-0700021 6.1
_CHORD_1, _CHORD_2 = (932.33, 1046.5, 3135.96), (440.0, 659.26, 3135.96)
_BURST = (_Tone(0.25, (784, 1175)), _Tone(0.1))

_SIGNALS: dict[str, tuple[_Tone, ...]] = {
    "wea": tuple(_Tone(step.duration_ms / 1000, (853, 960) if step.speed == "fast" else ()) for step in _WEA_CADENCE),
    "wpas": (_Tone(0.5, _CHORD_1, modulation_hz=7271.96), _Tone(0.5, _CHORD_2, modulation_hz=1099.26)) * 8,
    # What Android really plays in Canada: the same chords, clipped and not modulated.
    "android_canada": tuple(_Tone(0.5, chord, (1.0, 1.0, 1.2), clipped=True) for chord in (_CHORD_1, _CHORD_2)) * 8,
    # Phones play recordings for ETWS. These keep their length and rhythm, and the chime's notes.
    "etws_earthquake": _repeated((*_BURST * 3, _Tone(1.4)), 10),
    "etws_tsunami": _chime(3.0),
    "etws_other": _chime(1.85),
    "etws_default": _repeated((_Tone(1.0, (988, 1175)), _Tone(0.73)), 10),
    "notification": (_Tone(0.15, (1319,), decay_s=0.1), _Tone(0.45, (1760,), decay_s=0.12)),
}
_VIBRATIONS: dict[str, tuple[VibrationStep, ...]] = {
    "wea": _WEA_CADENCE,
    "wpas": (VibrationStep(500, "fast"), VibrationStep(500, "slow")) * 8,
    "on_off": (VibrationStep(500, "fast"), VibrationStep(500, "off")) * 8,
    "sos": _pulses(500, 500, 500, 1000, 1000, 1000, 500, 500, 500),
    "slow_sos": _pulses(1000, 1000, 1000, 2000, 2000, 2000, 1000, 1000, 1000),
    "notification": _pulses(350, 350, gap_ms=250),
    "reminder": _pulses(500),
}
SIGNALS = tuple(_SIGNALS)
VIBRATIONS = tuple(_VIBRATIONS)


def vibration_pattern(name: str, *, variable_speed: bool = False) -> tuple[VibrationStep, ...]:
    """An alert's `vibration`. For a motor of one speed, slow becomes off (ATIS-0700021 6.1), and steps alternate."""
    if name not in _VIBRATIONS:
        raise InputError(f"no vibration is called {name!r:.60}; choose from {', '.join(VIBRATIONS)}")
    return tuple(
        VibrationStep(step.duration_ms, "off") if step.speed == "slow" and not variable_speed else step
        for step in _VIBRATIONS[name]
    )


@cache
def signal_wav(name: str) -> bytes:
    """An alert's `signal`, played once, as a WAV file: mono, 16 bits, 44.1 kHz."""
    if name not in _SIGNALS:
        raise InputError(f"no signal is called {name!r:.60}; choose from {', '.join(SIGNALS)}")
    file = io.BytesIO()
    with wave.open(file, "wb") as wav:
        wav.setparams((1, 2, SAMPLE_RATE_HZ, 0, "NONE", ""))
        wav.writeframes(b"".join(map(_samples, _SIGNALS[name])))
    return file.getvalue()


def _samples(tone: _Tone) -> bytes:
    import numpy as np

    t = np.arange(round(tone.duration_s * SAMPLE_RATE_HZ)) / SAMPLE_RATE_HZ
    if not tone.frequencies_hz:
        return bytes(2 * t.size)
    sound = np.zeros(t.size)
    for hz, amplitude in zip(tone.frequencies_hz, tone.amplitudes, strict=False):
        sound += amplitude * np.sin(2 * np.pi * hz * t)
    if tone.modulation_hz:
        # The standard names neither the kind of modulation nor its depth. Full AM keeps the three notes.
        sound *= 1 + np.cos(2 * np.pi * tone.modulation_hz * t)
    if tone.clipped:
        sound = sound.clip(-1, 1)
    if tone.decay_s:
        sound *= np.exp(-t / tone.decay_s)
    sound *= np.minimum(1, np.minimum(t, tone.duration_s - t) / _RAMP_S)
    return np.rint(sound * (_PEAK * 32767 / np.abs(sound).max())).astype(np.int16).tobytes()
