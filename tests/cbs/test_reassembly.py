import random
from dataclasses import replace
from itertools import permutations

import pytest

from sdr_pws.cbs import reassembly
from sdr_pws.cbs.message import split_warning
from sdr_pws.cbs.reassembly import Partial, Reassembler
from sdr_pws.cbs.warning import Circle, PublicWarning

HOUR = 3600


def segments(text, serial_number=1, **fields):
    """One segment for each 41 characters."""
    return split_warning(PublicWarning(message_id=4370, serial_number=serial_number, text=text, **fields), 84)


def pages(letters):
    return "".join(letter * 41 for letter in letters)


def feed(stream, reassembler=None):
    """The warnings from one segment every 80 ms; None is a lost one."""
    reassembler = reassembler or Reassembler()
    return [w for step, segment in enumerate(stream) if segment and (w := reassembler.add(segment, step * 0.08))]


def texts(stream):
    return [warning.text for warning in feed(stream)]


OLD, NEW = segments(pages("abc")), segments(pages("xyz"))


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_any_order_and_repeats_give_one_warning(order):
    assert texts([OLD[number] for number in order for _ in range(2)] * 3) == [pages("abc")]


@pytest.mark.parametrize("sib", [11, 12])
def test_concurrent_warnings(sib):
    first, second = segments(pages("abc"), 1, sib=sib), segments(pages("xyz"), 2, sib=sib)
    stream = [segment for pair in zip(first, second, strict=True) for segment in pair]
    assert texts(stream) == [pages("abc"), pages("xyz")]


def test_partials():
    reassembler = Reassembler()
    reassembler.add(OLD[1], 0)
    assert reassembler.partials(0) == [Partial(12, 4370, 1, (1,), (0,), None)]
    reassembler.add(OLD[2], 1)
    assert reassembler.partials(1) == [Partial(12, 4370, 1, (1, 2), (0,), 3)]
    assert reassembler.add(OLD[0], 2)
    reassembler.add(OLD[1], 3)
    assert reassembler.partials(3) == []


@pytest.mark.parametrize(("t", "completes"), [(3 * HOUR - 1, True), (3 * HOUR, False)])
def test_three_hour_discard_runs_from_the_first_segment(t, completes):
    reassembler = Reassembler()
    reassembler.add(OLD[0], 0)
    reassembler.add(OLD[1], 2 * HOUR)
    assert bool(reassembler.partials(t)) == completes
    assert bool(reassembler.add(OLD[2], t)) == completes


def test_a_warning_is_new_again_only_after_a_day_off_the_air():
    reassembler, (segment,) = Reassembler(), segments("weekly test")
    assert [hour for hour in (0, 4, 23, 46, 69, 94) if reassembler.add(segment, hour * HOUR)] == [0, 94]


@pytest.mark.parametrize("new", ["xyz", "xbc", "ayc", "abz", "ab", "abcd", "x"])
@pytest.mark.parametrize("cut", range(3))
def test_text_that_changes_under_one_serial_number(new, cut):
    assert texts([*OLD * 2, *OLD[:cut], *(segments(pages(new)) * 3)[cut:]]) == [pages("abc"), pages(new)]


def test_an_unfinished_text_is_not_joined_to_its_successor():
    assert texts([OLD[0], OLD[1], NEW[1], NEW[2]]) == []
    assert texts([OLD[0], OLD[1], NEW[1], NEW[2], NEW[0]]) == [pages("xyz")]
    assert texts([OLD[0], OLD[2], *segments(pages("xy"))[::-1]]) == [pages("xy")]


def test_an_area_that_changes_is_a_new_warning():
    areas = [(Circle(center=(0.0, 0.0), radius_m=1000.0),), (Circle(center=(45.0, 90.0), radius_m=2000.0),), ()]
    stream = [segment for area in areas for segment in segments(pages("abc"), area=area) * 2]
    assert [warning.area for warning in feed(stream)] == areas


def test_the_same_content_cut_differently_is_not_new():
    recut = split_warning(PublicWarning(message_id=4370, serial_number=1, text=pages("abc")), 50)
    assert texts([*OLD, *recut, *recut]) == [pages("abc")]


def test_a_repeated_coding_scheme_is_no_contradiction():
    assert texts([OLD[0], OLD[1], replace(OLD[1], dcs=0x48), OLD[2]]) == [pages("abc")]


@pytest.mark.parametrize("seed", range(100))
def test_a_change_heard_weakly_gives_only_what_was_sent(seed):
    rng = random.Random(seed)
    new = pages(rng.choice(old + "xy") for old in "abc") + rng.choice(["", "z"])
    later = [*rng.choices(OLD, k=rng.randrange(5)), *rng.choices(segments(new), k=150)]
    assert texts([*OLD, *later]) == list(dict.fromkeys([pages("abc"), new]))


@pytest.mark.parametrize("seed", range(50))
def test_texts_that_take_turns_are_never_mixed(seed):
    rng, reassembler = random.Random(seed), Reassembler()
    lossy = [segment if rng.random() < 0.4 else None for segment in (OLD + NEW) * 100]
    warnings = feed([*OLD, *NEW, *OLD, *lossy, OLD[0]], reassembler)
    assert [warning.text for warning in warnings] == [pages("abc"), pages("xyz")]
    assert reassembler.partials(60) == []


def test_a_flood_of_fragments_is_bounded_and_erases_no_memory():
    reassembler = Reassembler()
    flood = [replace(OLD[0], serial_number=serial) for serial in range(2, 1000)]
    assert len(feed([*OLD, *flood, *OLD], reassembler)) == 1
    assert [p.serial_number for p in reassembler.partials(90)] == list(range(1000 - reassembly.MAX_UNFINISHED, 1000))


def test_the_memory_of_reported_warnings_is_bounded():
    stream = [segments("x", serial)[0] for serial in range(reassembly.MAX_REMEMBERED + 1)]
    assert len(feed([*stream, stream[1]])) == len(stream)
    assert len(feed([*stream, stream[0]])) == len(stream) + 1
