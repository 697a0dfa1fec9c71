"""The quality of the random numbers, and of the hand-written functions under them."""

from functools import partial
from itertools import islice

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mpmath import mp
from scipy import stats
from scipy.integrate import quad

from derive import jump
from derive.laws.families import FAMILIES
from derive.laws.law import K
from derive.laws.spectrum import spectrum
from verify.strategies import jump_laws
from verify.streams import elementary, half_words, ziggurat
from verify.streams.generator import LANES, WIDTH, fill_words
from verify.streams.jumps import draw_jumps
from verify.streams.stream import Stream

RANDOM = np.random.default_rng(0)
TINY = 10 ** RANDOM.uniform(-15, 0, 500)
LAWS = [
    *("gaussian", "laplace", "uniform", "cauchy", "stable(0.5)", "stable(1.5)", "student(3)", "pareto(1.5)"),
    *("inverse_gamma(1.2)", "beta_prime(2.5)", "erlang(2)", "spike(0.4)", "mix((1, cauchy), (3, 2*uniform))"),
]


@pytest.mark.parametrize(
    ("name", "points"),
    [
        ("log", [*10 ** RANDOM.uniform(-300, 300, 500), *(1 - TINY / 2), *(1 + TINY)]),
        ("exp", [*RANDOM.uniform(-700, 700, 500), *TINY]),
        ("sinpi", [*RANDOM.uniform(-1, 1, 500), *TINY, *(1 - TINY)]),
        ("cospi", [*RANDOM.uniform(-1, 1, 500), *(0.5 - TINY), *(TINY - 0.5)]),
    ],
)
def test_elementary_functions_to_a_few_ulp(name, points):
    function = getattr(elementary, name)
    compiled = numba.njit(fastmath={"contract"})(lambda x: function(x))
    with mp.workprec(100):
        errors = [abs(compiled(x) / getattr(mp, name)(mp.mpf(x)) - 1) for x in points]
    assert max(errors) < 4 * 2.0**-52


def test_lanes_are_uniform_and_independent():
    rows = Stream(1).uniform(LANES * 20_000).reshape(-1, LANES)
    assert stats.kstest(rows.ravel(), "uniform").pvalue > 1e-4
    correlations = np.corrcoef(np.hstack([rows[1:], rows[:-1]]).T)[np.triu_indices(2 * LANES, 1)]
    assert stats.kstest(correlations * np.sqrt(len(rows)), "norm").pvalue > 1e-4


def xoshiro(s):
    """xoshiro256++ on Python's integers, one word at a time."""

    def turned(x, k):
        return (x << k | x >> 64 - k) % 2**64

    while True:
        yield (turned((s[0] + s[3]) % 2**64, 23) + s[0]) % 2**64
        t = (s[1] << 17) % 2**64
        for target, source in (2, 0), (3, 1), (1, 2), (0, 3):
            s[target] ^= s[source]
        s[2], s[3] = s[2] ^ t, turned(s[3], 45)


def test_each_lane_is_xoshiro():
    assert list(islice(xoshiro([1, 2, 3, 4]), 3)) == [41943041, 58720359, 3588806011781223]
    state = RANDOM.integers(2**64, size=4 * WIDTH, dtype=np.uint64)
    expected = [list(islice(xoshiro(state[lane::WIDTH].tolist()), 12)) for lane in range(LANES)]
    fill_words(state, words := np.empty(12 * LANES, np.uint64))
    assert words.reshape(12, LANES).T.tolist() == expected


def filled(kind, stream, count):
    stream.fill(kind, out := np.full(count, np.nan))
    return out


@pytest.mark.parametrize(
    ("draw", "law"),
    [
        (partial(filled, "normal"), stats.norm),
        (partial(filled, "exponential"), stats.expon),
        (partial(filled, "uniform"), stats.uniform),
        (Stream.exponential, stats.expon),
        (Stream.normal, stats.norm),
        (Stream.laplace, stats.laplace),
        *((lambda stream, count, a=a: stream.gamma(a, count), stats.gamma(a)) for a in (0.3, 1, 4.5)),
    ],
)
def test_draws_fill_fine_cells_and_far_tails_evenly(draw, law):
    tail = np.geomspace(1e-6, 1e-3, 12)
    chances = np.concatenate([[0], tail, np.linspace(0, 1, 400)[1:-1], 1 - tail[::-1], [1]])
    counts = np.histogram(draw(Stream("cells"), 10**7), law.ppf(chances))[0]
    assert stats.chisquare(counts, 10**7 * np.diff(chances)).pvalue > 1e-4


@pytest.mark.parametrize(("power", "law"), [(ziggurat.NORMAL, stats.norm), (ziggurat.LAPLACE, stats.laplace)])
def test_the_rare_draws_of_a_ziggurat_make_up_what_its_rectangles_leave_out(power, law):
    layers, picks = ziggurat.table(power), ziggurat.PICKS
    widths = layers[0, :-1]

    def cdf(x):
        stacked = np.minimum(x[:, None] / widths, 1).sum(axis=1)
        return (picks * (2 * law.cdf(x) - 1) - stacked) / (picks - len(widths))

    state, left_out = Stream("rare")._state, numba.njit(lambda *given: ziggurat._left_out(*given))
    assert stats.kstest([left_out(state, power, layers) for _ in range(20_000)], cdf).pvalue > 1e-4


@pytest.mark.parametrize("kind", ["normal", "exponential", "uniform"])
def test_filling_covers_any_length_and_is_charged(kind):
    stream, lengths = Stream("lengths"), [0, 1, 7, 513, 1025, 5001]
    values = np.concatenate([filled(kind, stream, length) for length in lengths])
    assert len(np.unique(values[np.isfinite(values)])) == stream.work == sum(lengths)


@pytest.mark.parametrize("folded", [False, True])
def test_a_batch_in_vector_instructions_is_the_plain_one(folded):
    def run(batch):
        random, out = np.random.default_rng(1), np.zeros(300 * half_words.BATCH)
        state, words = (random.integers(2**64, size=size, dtype=np.uint64) for size in (4 * WIDTH, 16))
        units = ziggurat.half_word_units(ziggurat.NORMAL)
        first, starts = int(np.sum(units == 0)), range(0, len(out), half_words.BATCH)
        missed = [batch(state, words, units, first, folded, out, at) for at in starts]
        assert any(missed)
        assert missed == list((out.reshape(300, -1) == 0).any(axis=1))
        return out.tobytes(), state.tobytes(), words.tobytes()

    compiled = numba.njit(
        lambda s, w, u, first, fold, out, at: half_words.batch(s, w, u, first, fold, out, at)
    )
    assert run(compiled) == run(half_words.plain_batch)


def test_the_two_variates_of_a_word_are_independent():
    cells = (30 * stats.norm.cdf(filled("normal", Stream("halves"), 2 * 10**6))).astype(int)
    assert stats.chisquare(np.bincount(30 * cells[::2] + cells[1::2])).pvalue > 1e-4


@pytest.mark.parametrize("power", [ziggurat.NORMAL, ziggurat.LAPLACE])
def test_half_words_resolve_the_mean_and_the_smallest_variates(power):
    """Sums over all 2**32 half words: with the pick p they are p + 2048 j, for j from -2**20 to 2**20 - 1."""
    units, picks = ziggurat.half_word_units(power), np.arange(ziggurat.PICKS)
    assert units[0] == 0  # the half word 0 misses
    assert abs(np.mean(units * (picks - 1024))) < 1e-8
    x, used = np.geomspace(1e-10, 0.01, 500)[:, None] / units[units > 0], picks[units > 0]
    below = np.floor((x - used) / 2048) + np.floor((x + used) / 2048) + 1
    assert np.abs((below - 2 * x / 2048).sum(axis=1)).max() / 2**32 < 2e-8


def test_a_key_fixes_a_stream():
    assert np.array_equal(Stream(1, "a").uniform(99), Stream(1, "a").uniform(99))
    assert not np.isin(Stream(1, "a").uniform(999), Stream(1, "b").uniform(999)).any()


def has_its_transform_and_tail(law, count=10**6):
    jumps = draw_jumps(Stream(str(law)), law, count)
    k = np.array([0.3, 1, 3]) / np.quantile(np.abs(jumps), [0.9, 0.5, 0.1])
    seen = np.exp(1j * np.outer(k, jumps)).mean(axis=1)
    assert np.abs(seen - spectrum(law, k).value).max() < 5 / np.sqrt(count)
    edge = np.partition(np.abs(jumps), -400)[-400]
    beyond = quad(lambda u: 2 * law.pdf(edge * np.exp(u)) * edge * np.exp(u), 0, 150, points=[1e-3, 1, 20])[0]
    assert abs(beyond * count - 400) < 5 * np.sqrt(400)


@pytest.mark.parametrize("name", LAWS)
def test_jumps_have_their_characteristic_function_and_their_tail(name):
    has_its_transform_and_tail(jump(name))


@pytest.mark.parametrize("name", [name for name, family in FAMILIES.items() if family.parameter])
@settings(max_examples=settings.default.max_examples // 6)
@given(data=st.data())
def test_so_they_do_at_any_parameter(name, data):
    allowed = FAMILIES[name].parameter[1]
    unit = 1 if allowed.integer else 20
    value = data.draw(st.integers(0 if unit == 1 else 5, int(min(allowed.high, 8) * unit)))
    has_its_transform_and_tail(jump(f"{name}({value}/{unit})"), 3 * 10**5)


@given(jump_laws(asymmetric=True, atoms=True))
def test_generated_laws_are_sampled_with_their_characteristic_function(law):
    count = 10**5
    jumps = draw_jumps(Stream(str(law)), law, count)
    for part in law.components[:2]:
        k = 0.7 / part.width
        truth = complex(law.characteristic.evalf(subs={K: k}))
        assert abs(np.exp(1j * k * jumps).mean() - truth) < 5 / np.sqrt(count)


@pytest.mark.parametrize("count", [1, 2, 7, 2049])
def test_every_stable_draw_of_a_block_follows_the_formula(count):
    mu, stream = 1.5, Stream(1)
    angle, wait = np.pi * (stream.uniform(count) - 0.5), stream.exponential(count)
    plain = np.sin(mu * angle) / np.cos(angle) ** (1 / mu) * (np.cos((1 - mu) * angle) / wait) ** (1 / mu - 1)
    assert draw_jumps(Stream(1), jump("stable(1.5)"), count) == pytest.approx(plain, rel=1e-11)
