"""The fast search against one that encodes and scores every payload."""

from functools import cache

import numpy as np
import pytest

from sdr_pws.phy import dci, dci_search
from sdr_pws.phy.allocation import Allocation
from sdr_pws.phy.cell import BANDWIDTHS_PRB, SI_RNTI, Cell
from sdr_pws.phy.dci_search import IMPOSSIBLE, VARIANTS, likeliest
from sdr_pws.phy.pdcch import CANDIDATES, Candidate, Dci, coded_bits, matching_order
from tests.fec.channel import noisy

COMMON_BITS = 16 * 72


def sent_bits(cell, dci_format, payload, candidate):
    return coded_bits(cell, dci_format, payload, SI_RNTI)[
        np.resize(matching_order(cell, dci_format), 72 * candidate.level)
    ]


def control_region(cell, message, es_n0_db, rng):
    """Soft bits with other users' bits round the message, if there is one."""
    bits = rng.integers(2, size=COMMON_BITS)
    if message:
        bits[message.candidate.bits] = sent_bits(cell, *message)
    return noisy(bits, es_n0_db, rng)


def even_priors(dci_format):
    exists = dci_search.variant_sizes(dci_format) > 0
    return np.where(exists, -np.log(exists.sum()), IMPOSSIBLE).astype(np.float32)


@cache
def every_grant(cell, dci_format, payloads):
    """(payload, variant) pairs, and the signs of their 576 sent bits."""
    variants = np.flatnonzero(dci_search.variant_sizes(dci_format)).tolist()
    pairs = [(payload | dci_search.variant_payload(cell, dci_format, v), v) for payload in payloads for v in variants]
    return pairs, 1 - 2.0 * np.array([sent_bits(cell, dci_format, payload, CANDIDATES[0]) for payload, _ in pairs])


def brute_force(received, cell, dci_format, payloads, priors, candidates):
    pairs, signs = every_grant(cell, dci_format, payloads)
    log_priors = priors[[variant for _, variant in pairs]] - np.log(len(payloads)) - 1.5
    guesses = []
    for candidate in candidates:
        soft = received[candidate.bits].clip(-8, 8)
        odds = np.log(2 / (1 + np.exp(-soft * signs[:, : len(soft)]))).sum(axis=1) + log_priors
        guesses.append((odds.max(), Dci(dci_format, pairs[odds.argmax()][0], candidate)))
    return max(guesses)


def some_payloads(cell, dci_format):
    """Nine, which is more than one vector holds."""
    book = next(book for book in dci_search.whole_codebooks(cell) if book.dci_format == dci_format)
    return tuple(sorted(set(book.payloads))[-9:])


@pytest.mark.parametrize("dci_format", dci.FORMATS)
@pytest.mark.parametrize("cell", [Cell(0, 6), Cell(1, 50), Cell(2, 100, tdd=True)], ids=["6", "50", "100-tdd"])
@pytest.mark.parametrize(("cces", "only"), [(16, None), (7, None), (16, Candidate(8, 4))])
def test_the_best_grant_and_its_odds_are_those_of_brute_force(cell, dci_format, cces, only):
    rng, payloads = np.random.default_rng(cces), some_payloads(cell, dci_format)
    book = dci_search.codebook(cell, dci_format, payloads)
    candidates = [only] if only else [candidate for candidate in CANDIDATES if sum(candidate) <= cces]
    for es_n0_db in (-20, -14, 3):
        pairs, _ = every_grant(cell, dci_format, payloads)
        message = Dci(dci_format, pairs[rng.integers(len(pairs))][0], candidates[rng.integers(len(candidates))])
        received = control_region(cell, message, es_n0_db, rng)[: 72 * cces]
        received[rng.random(len(received)) < 0.3] = 0
        priors = even_priors(dci_format) + rng.normal(size=VARIANTS).astype(np.float32)
        log_odds, expected = brute_force(received, cell, dci_format, payloads, priors, candidates)
        guess = likeliest(received, cell, book, priors, only)
        assert guess.message == expected
        assert guess.log_odds == pytest.approx(log_odds, abs=0.02)


@pytest.mark.parametrize("dci_format", dci.FORMATS)
def test_a_variant_sets_the_size_and_version_and_no_more(dci_format):
    cell, allocation = Cell(0, 50), Allocation(4, 8, 2)
    plain = dci.join_fields(cell, dci_format, **dci.allocation_fields(cell, dci_format, allocation))
    sizes = dci_search.variant_sizes(dci_format)
    assert np.count_nonzero(sizes) == (32 if dci_format == "1C" else 27 * 2 * 4)
    for variant in np.flatnonzero(sizes).tolist():
        payload = plain | dci_search.variant_payload(cell, dci_format, variant)
        assert dci.unpack(cell, dci_format, payload) == (
            allocation,
            sizes[variant],
            None if dci_format == "1C" else variant % 4,
        )
        assert dci_search.without_variant(cell, Dci(dci_format, payload, CANDIDATES[0])) == plain


@pytest.mark.parametrize("prb", BANDWIDTHS_PRB)
def test_the_whole_codebooks_hold_every_allocation_that_a_payload_can_name(prb):
    cell = Cell(7, prb)
    for dci_format in dci.FORMATS:
        fields = [
            {"is_1a": 1, "distributed": distributed, "gap": gap, "riv": riv}
            for distributed, gap in ((0, 0), (1, 0), (1, int(prb >= 50)))
            for riv in range(
                prb * (prb + 1) // 2 if dci_format == "1A" else 1 << dci.payload_bits(cell, "1C") - 5 - (prb >= 50)
            )
        ]
        grants = filter(None, (dci.unpack(cell, dci_format, dci.join_fields(cell, dci_format, **f)) for f in fields))
        books = [book for book in dci_search.whole_codebooks(cell) if book.dci_format == dci_format]
        held = {dci.unpack(cell, dci_format, payload).allocation for book in books for payload in book.payloads}
        assert held == {grant.allocation for grant in grants if grant.allocation.length <= 32}


def best_of_all(received, cell):
    books = dci_search.whole_codebooks(cell)
    return max(likeliest(received, cell, book, even_priors(book.dci_format)) for book in books)


def test_a_grant_is_found_from_fewer_bits_than_a_decoder_needs():
    cell, rng = Cell(0, 50), np.random.default_rng(0)
    for _ in range(10):
        grant = dci.Grant(Allocation(int(rng.integers(40)), int(rng.integers(2, 10))), 296, int(rng.integers(4)))
        message = Dci("1A", dci.pack(cell, "1A", grant), Candidate(4, 4))
        # The payload and its CRC are 43 bits.
        seen = np.isin(np.arange(COMMON_BITS), 4 * 72 + rng.choice(129, 40, replace=False))
        guess = best_of_all(control_region(cell, message, 6, rng) * seen, cell)
        assert guess.message == message
        assert guess.log_odds > 7


def test_random_bits_seldom_give_good_odds():
    """Odds above x come by chance at most once in x."""
    cell, rng = Cell(0, 15), np.random.default_rng(0)
    log_odds = np.array([best_of_all(control_region(cell, None, -17, rng), cell).log_odds for _ in range(200)])
    assert (log_odds > 0).mean() < 0.1 and (log_odds > 3).mean() <= np.exp(-3) and log_odds.max() < 7


def test_there_is_no_guess_without_room_for_a_candidate_or_a_possible_variant():
    cell, received = Cell(0), np.ones(COMMON_BITS, np.float32)
    book = dci_search.codebook(cell, "1A", (0,))
    assert likeliest(received[: 3 * 72], cell, book, even_priors("1A")) is None
    assert likeliest(received[: 7 * 72], cell, book, even_priors("1A"), Candidate(4, 4)) is None
    assert likeliest(received, cell, book, np.full(VARIANTS, IMPOSSIBLE, np.float32)) is None


def consistency(cell, message, rows, copies=8):
    rng = np.random.default_rng(0)
    soft = np.array([[control_region(cell, message, -12, rng) for _ in range(copies)] for _ in range(rows)])
    return dci_search.consistency(soft.sum(axis=1), (soft**2).sum(axis=1), cell)


@pytest.mark.parametrize("dci_format", dci.FORMATS)
@pytest.mark.parametrize("place", range(len(CANDIDATES)))
def test_consistency_points_to_the_candidate_where_a_grant_repeats(dci_format, place):
    (sigmas,) = consistency(Cell(0, 50), Dci(dci_format, 0x123, CANDIDATES[place]), 1)
    assert sigmas.argmax() == place
    assert sigmas.max() > 8


def test_the_consistency_of_chance_is_in_standard_deviations():
    sigmas = consistency(Cell(0, 50), None, 200)
    # The larger of two standard normal values, one for each format.
    assert sigmas.mean() == pytest.approx(1 / np.sqrt(np.pi), abs=0.12)
    assert sigmas.std() == pytest.approx(np.sqrt(1 - 1 / np.pi), abs=0.12)


def test_padding_caps_and_fills():
    assert dci_search.padded(np.array([20, -3, -20], np.float32)).tolist() == [8, -3, -8] + [0] * (COMMON_BITS - 3)
