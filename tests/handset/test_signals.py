"""The signals, measured from their WAV files by FFT."""

import io
import wave

import numpy as np
import pytest
from scipy.signal import find_peaks, get_window

from sdr_pws.errors import InputError
from sdr_pws.handset import SIGNALS, signal_wav, vibration_pattern

RATE = 44100
CHORDS = ((932.33, 1046.5, 3135.96), (440, 659.26, 3135.96))


def sound(name):
    with wave.open(io.BytesIO(signal_wav(name))) as wav:
        assert (wav.getnchannels(), wav.getsampwidth(), wav.getframerate()) == (1, 2, RATE)
        return np.frombuffer(wav.readframes(wav.getnframes()), "<i2") / 32768


def lines(samples, floor_db):
    """The frequencies of the spectrum's peaks, and their levels under the highest."""
    spectrum = np.abs(np.fft.rfft(samples * get_window("blackmanharris", samples.size), 1 << 18))
    level_db = 20 * np.log10(spectrum / spectrum.max() + 1e-12)
    peaks = find_peaks(level_db, height=floor_db)[0]
    return peaks * RATE / (1 << 18), level_db[peaks]


def spans(samples, hz):
    """Start and length, in seconds, of each stretch in which a frequency sounds, by FFTs 1 ms apart."""
    size, hop = 882, 44
    frames = np.lib.stride_tricks.sliding_window_view(np.pad(samples, size), size)[::hop]
    level = np.abs(np.fft.rfft(frames * get_window("hann", size))[:, round(hz * size / RATE)])
    edges = (np.flatnonzero(np.diff(level > level.max() / 2)) * hop - size / 2) / RATE
    return edges[::2], edges[1::2] - edges[::2]


def test_wpas_tones_have_their_notes_and_modulation():
    for index, tone in enumerate(sound("wpas").reshape(16, -1)):
        chord, modulation_hz = CHORDS[index % 2], (7271.96, 1099.26)[index % 2]
        wanted = [*chord, *(abs(modulation_hz + sign * hz) for hz in chord for sign in (1, -1))]
        assert lines(tone, -40)[0] == pytest.approx(sorted({round(hz, 2) for hz in wanted}), abs=0.2)


@pytest.mark.parametrize("name", ["wpas", "android_canada"])
def test_canadian_tones_alternate_every_half_second_for_8_s(name):
    assert sound(name).size == 8 * RATE
    for hz, first_s in ((932, 0), (440, 0.5)):
        starts, lengths = spans(sound(name), hz)
        assert starts == pytest.approx(first_s + np.arange(8), abs=0.01)
        assert lengths == pytest.approx([0.5] * 8, abs=0.015)


def test_androids_canadian_signal_is_clipped_and_not_modulated():
    for chord, tone in zip(CHORDS, sound("android_canada").reshape(16, -1), strict=False):
        hz, level_db = lines(tone, -8)
        assert hz == pytest.approx(chord, abs=0.2)
        assert 1 < level_db[2] - level_db[0] < 4
        assert lines(tone, -25)[0].size > 6
        assert np.abs(lines(tone, -45)[0] - 7271.96).min() > 20
        power = np.abs(np.fft.rfft(tone * get_window("hann", tone.size))) ** 2
        in_notes = sum(power[round(note / 2) - 4 : round(note / 2) + 5].sum() for note in chord)
        assert in_notes / power.sum() == pytest.approx(0.9, abs=0.03)


def test_the_wea_signal():
    samples = sound("wea")
    hz, level_db = lines(samples[: 2 * RATE], -40)
    assert hz == pytest.approx([853, 960], abs=0.2)
    assert level_db == pytest.approx([0, 0], abs=0.2)
    starts, lengths = spans(samples, 853)
    assert starts == pytest.approx([0, 2.5, 4, 5.5, 8, 9.5], abs=0.01)
    assert lengths == pytest.approx([2, 1, 1, 2, 1, 1], abs=0.01)
    assert samples.size == 10.5 * RATE


@pytest.mark.parametrize(
    ("name", "hz", "per_cycle", "cycle_s"),
    [
        ("etws_earthquake", 784, 3, 2.45),
        ("etws_tsunami", 784, 1, 3),
        ("etws_other", 784, 1, 1.85),
        ("etws_default", 988, 1, 1.73),
    ],
)
def test_etws_rhythms(name, hz, per_cycle, cycle_s):
    assert sound(name).size == pytest.approx(10 * RATE, abs=20)
    cycles = np.diff(spans(sound(name), hz)[0][::per_cycle])
    assert cycles.size >= 2
    assert cycles == pytest.approx(cycle_s, abs=0.01)


def test_signals_are_loud_and_distinct():
    assert len({signal_wav(name) for name in SIGNALS}) == len(SIGNALS)
    assert all(0.8 < np.abs(sound(name)).max() < 1 for name in SIGNALS)


def test_wpas_vibration_is_fast_and_slow_or_on_and_off():
    for variable_speed, second in ((True, "slow"), (False, "off")):
        steps = vibration_pattern("wpas", variable_speed=variable_speed)
        assert [(step.duration_ms, step.speed) for step in steps] == [(500, "fast"), (500, second)] * 8


@pytest.mark.parametrize("function", [signal_wav, vibration_pattern])
def test_an_unknown_name_is_refused(function):
    with pytest.raises(InputError, match="choose from wea"):
        function("../x")
