"""Numbers made ahead in lanes. Statistical tests reject below p = 1e-4."""

import numba
import numpy as np
import pytest
from scipy import stats

from groupsel.abm.moran.schedule import LONGEST, draw_pairs
from groupsel.abm.runtime import streams
from groupsel.abm.runtime.bulk import CAPACITY, new_bulk, open_bulk, reserve_waits, reserve_words

THRESHOLD, KEY = 1e-4, streams.stream_key(1)


@numba.njit
def reserved(bulk, replicate, counts):
    open_bulk(streams.open_stream(KEY, replicate), bulk)
    lanes, done = bulk.lanes.copy(), 0
    waits, words = np.empty(counts.sum()), np.empty(counts.sum(), np.uint64)
    for count in counts:
        first, second = reserve_waits(bulk, np.uint64(count)), reserve_words(bulk, np.uint64(count))
        for at in range(np.uint64(count)):
            waits[done], words[done] = bulk.waits[first + at], bulk.words[second + at]
            done += 1
    return lanes, waits, words


def test_a_wait_is_minus_the_logarithm_of_a_lanes_word():
    lanes, waits, _ = reserved(new_bulk(), 0, np.array([CAPACITY]))
    for lane, state in enumerate(lanes.reshape(4, -1).T):
        generator = np.random.SFC64()
        generator.state = generator.state | {"state": {"state": state.copy()}}
        uniform = ((generator.random_raw(CAPACITY // 8) >> np.uint64(12)) + 0.5) / 2**52
        np.testing.assert_allclose(waits[lane::8], -np.log(uniform), rtol=1e-15)


def test_no_number_serves_twice_and_none_depends_on_the_last_replicate():
    bulk, counts = new_bulk(), np.random.default_rng(0).integers(0, 2 * LONGEST + 1, 4000)
    _, waits, words = reserved(bulk, 1, counts)
    assert len(np.unique(waits)) == len(np.unique(words)) == counts.sum()
    np.testing.assert_array_equal(reserved(bulk, 1, counts[:5])[1], waits[: counts[:5].sum()])
    assert (
        stats.kstest(waits, "expon").pvalue > THRESHOLD > stats.kstest(1.01 * waits, "expon").pvalue
    )


@numba.njit
def paired(words, m):
    stream, numbers = streams.open_stream(KEY, 0), np.zeros(2 * LONGEST, np.uint32)
    pairs = np.empty((len(words), 2, LONGEST), np.int64)
    for row in range(len(words)):
        stream = draw_pairs(stream, words[row], np.uint32(m), numbers)
        pairs[row] = numbers.reshape(2, -1)
    return pairs[:, 0].ravel(), pairs[:, 1].ravel()


WORDS = np.random.default_rng(0).integers(0, 2**64, (400, LONGEST), np.uint64)


@pytest.mark.parametrize("m", [2, 5])
def test_pairs_are_distinct_and_uniform(m):
    one, other = paired(WORDS, m)
    table = np.bincount(m * one + other, minlength=m * m).reshape(m, m)
    assert not table.diagonal().any()
    assert stats.chisquare(table[~np.eye(m, dtype=bool)]).pvalue > THRESHOLD


def test_unfair_words_are_drawn_again():
    # Of three groups in a row, one would get two of every four words.
    m = 3 * 2**30

    def p_value(groups):
        return stats.chisquare(np.bincount(groups % 3)).pvalue

    careless = ((WORDS.ravel() >> np.uint64(32)) * np.uint64(m) >> np.uint64(32)).astype(int)
    assert p_value(paired(WORDS, m)[0]) > THRESHOLD > p_value(careless)
