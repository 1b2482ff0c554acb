"""Each kernel against a short NumPy twin, on sizes that do not fill a word or a vector."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import logsumexp, softmax, xlogy

import ccl
from ccl import _core
from ccl._support.threads import Pool
from ccl.data.days import Days
from ccl.data.planes import Planes
from ccl.data.screening import screen
from ccl.forests import batches
from ccl.forests.candidates import Candidates
from ccl.forests.links import Links
from ccl.forests.stack import Stack
from ccl.markov.forward_backward import Chain
from tests import naive

pytestmark = pytest.mark.usefixtures("tier")

seeds = st.integers(0, 2**32)
n_days = st.sampled_from([1, 2, 31, 33, 63, 65, 257, 700])
n_stations = st.sampled_from([1, 2, 7, 9, 31, 33, 70])
KINDS = {
    Links.NONE: ccl.IndependentHMM,
    Links.TODAY: ccl.ChowLiuHMM,
    Links.TODAY_OR_YESTERDAY: ccl.ConditionalChowLiuHMM,
    Links.PERSISTENT: ccl.PersistentChowLiuHMM,
}


def random_days(rng, n, size, categories, missing):
    codes = rng.integers(categories, size=(n, size))
    for v in range(1, size):
        copied = rng.random(n) < rng.random()
        codes[copied, v] = np.roll(codes[:, rng.integers(v)], rng.integers(2))[copied]
    firsts = rng.random(n) < 0.05
    firsts[0] = True
    return Days(naive.hide(rng, codes, missing), categories, firsts)


def random_weights(rng, *shape):
    """Zeros, ones and weights of every size, as posteriors have."""
    return np.clip(np.exp(rng.normal(0, 10, shape)), 0, 1) * (rng.random(shape) < 0.9)


def yesterday_of(days):
    return np.where(days.firsts[:, None], -1, np.roll(days.codes, 1, axis=0))


@given(seeds, n_days | st.just(9001), n_stations, st.sampled_from([0.03, 0.4]), st.integers(1, 10))
@settings(max_examples=40)
def test_pair_counts(seed, n, size, density, n_states):
    rng = np.random.default_rng(seed)
    flags = rng.random((n, size)) < np.where(np.arange(size) < 32, density, 0.43 - density)
    weights = random_weights(rng, n_states, n)
    planes = _core.pack_plane(flags.view(np.int8), 1), np.ones(n, np.uint8)
    counts = _core.PairCounter(*planes).pair_counts(weights)
    for found, row in zip(counts, weights, strict=True):
        expected = flags.T @ (flags * row[:, None])
        assert_allclose(found[:size, :size], expected, rtol=0, atol=2e-7 * row.sum())


def gains_twin(days, links, weights, pseudocount):
    """[parent, child], by matrix products in float64."""
    B, size = days.n_categories, days.codes.shape[1]
    today, before = (c[:, :, None] == np.arange(B) for c in (days.codes, yesterday_of(days)))
    parents = np.hstack([today, before]) if links is Links.TODAY_OR_YESTERDAY else today
    children = (
        before[..., None] & today[:, :, None] if links is Links.PERSISTENT else today[:, :, None]
    )
    counts = np.tensordot(parents * weights[:, None, None], children, (0, 0)).transpose(
        0, 2, 3, 1, 4
    )
    n = counts + pseudocount / counts[0, 0].size
    terms = [n, n.sum(axis=3), n.sum(axis=4), n.sum(axis=(3, 4))]
    a, b, c, d = (xlogy(x, x).reshape(-1, size, x[0, 0].size).sum(axis=2) for x in terms)
    return np.where(counts.sum(axis=(2, 3, 4)) > 0, a - b - c + d, -np.inf)


def best_total(gains, directed):
    size = gains.shape[1]
    graph = nx.DiGraph() if directed else nx.Graph()
    outer = gains[size:].max(axis=0, initial=0)
    graph.add_weighted_edges_from((size, v, outer[v]) for v in range(size))
    graph.add_weighted_edges_from(
        (u, v, w) for (u, v), w in np.ndenumerate(gains[:size]) if u != v and w > 0
    )
    best = nx.maximum_branching(graph) if directed else nx.maximum_spanning_tree(graph)
    return best.size("weight")


@given(
    seeds,
    n_days,
    n_stations,
    st.sampled_from([2, 2, 3, 5]),
    st.sampled_from([0, 0.04, 0.5]),
    st.sampled_from(list(KINDS)[1:]),
    st.sampled_from([0.0, 2.0]),
    st.booleans(),
)
@settings(max_examples=100)
def test_information_and_spanning_forest(
    seed, n, size, categories, missing, links, pseudocount, penalised
):
    rng = np.random.default_rng(seed)
    size = min(size, 33) if links is Links.PERSISTENT else size
    days, weights = random_days(rng, n, size, categories, missing), random_weights(rng, 2, n)
    weights[weights < 1e-6] = 0
    penalty = rng.random((size, size)) if penalised else None
    penalty = None if penalty is None else penalty + penalty.T
    problem, stop = naive.problem(days, links), np.zeros(1, np.uint8)
    search = _core.StructureSearch(*problem.planes(problem.persistent).arguments, penalty)
    columns = np.arange(2 * size if links is Links.TODAY_OR_YESTERDAY else size)[:, None]
    sources = np.where(rng.random((len(columns), size)) < rng.choice([0.1, 1]), columns, -1)
    candidates = Candidates(sources, np.arange(size), size, links)
    whole = candidates.gains(days.panel(False), days.firsts, weights, pseudocount, penalty, Pool(1))
    among = sources >= 0
    among[:size] |= among[:size].T
    found = [
        *zip(search.best_parents(weights, pseudocount, stop), weights, [True] * 2, strict=True),
        *zip(candidates.graph.best_parents(whole, penalised), weights, [among] * 2, strict=True),
    ]
    for parent, w, allowed in found:
        gains = np.maximum(gains_twin(days, links, w, pseudocount), -1e9 * bool(w.any()))
        gains = np.where(allowed, gains, -1e9)
        if penalised:
            gains -= np.resize(penalty, gains.shape)
        ccl.Forest(parent, np.full((size, 2, 2), 0.5), np.full((size, 2), 0.5))  # has no cycle
        shortfall = best_total(gains, links is Links.PERSISTENT) - naive.total_gain(gains, parent)
        assert abs(shortfall) <= 1e-6 * size * (w.sum() + pseudocount)


@given(seeds, n_stations, st.sampled_from([0, 0.4]), st.booleans(), st.booleans())
@settings(max_examples=30)
def test_screening(seed, size, missing, earlier_only, penalised):
    rng = np.random.default_rng(seed)
    days = random_days(rng, 300, size, 3, missing)
    penalty = rng.random((size, size)) * 9 * penalised
    penalty = np.where(rng.random(penalty.shape) < 0.1 * penalised, np.inf, penalty)
    penalty = penalty + penalty.T
    with Pool(3) as pool:
        options = {"penalty": penalty if penalised else None, "earlier_only": earlier_only}
        partners = screen(Planes(days, bool(missing), True), (5, 2), pool, **options)
    today, yesterday = np.split(gains_twin(days, Links.TODAY_OR_YESTERDAY, np.ones(300), 2), 2)
    today[np.tri(size, dtype=bool) if earlier_only else np.eye(size, dtype=bool)] = -np.inf
    for found, gains in zip(partners, (today - penalty, yesterday - penalty), strict=True):
        strengths = np.where(found < 0, -np.inf, np.take_along_axis(gains.T, found, axis=1))
        assert_allclose(strengths, -np.sort(-gains.T)[:, : found.shape[1]], atol=1e-3)


@given(
    seeds, n_stations, st.sampled_from([1, 300, 9_000]), st.sampled_from([0, 0.4]), st.booleans()
)
@settings(max_examples=30)
def test_screening_of_chosen_pairs(seed, size, n, missing, lagged):
    rng = np.random.default_rng(seed)
    days = random_days(rng, n, size, 3, missing)
    penalty = np.where(rng.random((size, size)) < 0.1, np.inf, rng.random((size, size)) * 9)
    screen = _core.SparseScreen(*Planes(days, bool(missing), True).arguments)
    stations = rng.permutation(size).astype(np.int32)
    found, strengths = np.full((size, 5), -1, np.int32), np.full((size, 5), -np.inf, np.float32)
    offered = np.zeros((size + 1, size), bool)
    for offers in rng.integers(-1, size, (2, size, 50), dtype=np.int32):
        offered[offers, stations[:, None]] = True
        screen.offer(stations, offers, penalty[offers, stations[:, None]], lagged, found, strengths)
    gains = np.split(gains_twin(days, Links.TODAY_OR_YESTERDAY, np.ones(n), 2), 2)[lagged]
    offered = offered[:-1] & (lagged | ~np.eye(size, dtype=bool))
    gains = np.vstack([np.where(offered, gains - penalty, -np.inf), np.full((5, size), -np.inf)])
    best = -np.sort(-gains.T)[:, :5]
    assert_allclose(np.take_along_axis(gains.T, found, axis=1), best, atol=2e-6 * (n + 2))
    assert_allclose(strengths * (n + 2), best, atol=2e-6 * (n + 2), rtol=1e-6)


def emissions_twin(forest, days):
    """Sum-product over the whole forest, all days at once."""
    B, size, before = days.n_categories, forest.n_variables, yesterday_of(days)
    beliefs = ((days.codes[:, :, None] == np.arange(B)) | (days.codes[:, :, None] < 0)) * 1.0
    graph = nx.DiGraph([(u if 0 <= u < size else "root", v) for v, u in enumerate(forest.parent)])
    total = np.zeros(len(before))
    for v in list(nx.topological_sort(graph))[:0:-1]:
        u = forest.parent[v]
        table = forest.table[v][before[:, v]] if forest.persistent else forest.table[v]
        message = (table @ beliefs[:, v, :, None])[:, :, 0]
        if 0 <= u < size:
            beliefs[:, u] *= message
        elif u < 0:
            total += np.log(message[:, 0])
        else:
            known = message[np.arange(len(total)), before[:, u - size]]
            total += np.log(
                np.where(before[:, u - size] < 0, beliefs[:, v] @ forest.marginal[v], known)
            )
    return total


stacks = given(
    seeds,
    n_days,
    n_stations,
    st.sampled_from([2, 2, 3, 17]),
    st.sampled_from([0, 0.3]),
    st.sampled_from(list(KINDS)),
)


def random_stack(rng, days, links):
    n_states = int(rng.integers(1, 7))
    model = naive.random_model(rng, KINDS[links], days.codes.shape[1], days.n_categories, n_states)
    stack = Stack.of(model.forests_, links)
    return model.forests_, stack, _core.Emitter(days.panel(links.lagged), stack.persistent)


@stacks
@settings(max_examples=60)
def test_emissions(seed, n, size, categories, missing, links):
    rng = np.random.default_rng(seed)
    days = random_days(rng, n, size, categories, missing)
    forests, stack, emitter = random_stack(rng, days, links)
    out = np.empty((len(forests), n))
    emitter.log_emissions(stack.parent, stack.table, stack.log_table, out, None, None)
    assert_allclose(out, [emissions_twin(forest, days) for forest in forests], rtol=0, atol=1e-10)


@stacks
@settings(max_examples=30)
def test_emissions_of_forests_that_take_turns(seed, n, size, categories, missing, links):
    rng = np.random.default_rng(seed)
    days = random_days(rng, n, size, categories, missing)
    forests, stack, _ = random_stack(rng, days, links)
    emitter, out = _core.Emitter(days.panel(links.lagged), stack.persistent, 3), np.empty((12, n))
    turns = rng.integers(len(forests), size=12)
    emitter.log_emissions(stack.parent[turns], stack.table[turns], stack.log_table[turns], out)
    expected = np.array([emissions_twin(forest, days) for forest in forests])
    assert_allclose(out, expected[turns], rtol=0, atol=1e-10)


@stacks
@settings(max_examples=60)
def test_family_counts(seed, n, size, categories, missing, links):
    rng = np.random.default_rng(seed)
    missing *= links is Links.NONE  # With links, gaps are shared out: see the next test.
    days = random_days(rng, n, size, categories, missing)
    forests, stack, emitter = random_stack(rng, days, links)
    weights = random_weights(rng, len(forests), n)
    columns = np.hstack([days.codes, yesterday_of(days), np.full((n, 1), -1)])
    expected = np.zeros_like(stack.table)
    for (k, v), u in np.ndenumerate(stack.parent):
        own = columns[:, size + v] * stack.persistent
        np.add.at(
            expected[k, v], (own, columns[:, u], columns[:, v]), weights[k] * (columns[:, v] >= 0)
        )
    fitter = _core.TableFitter(emitter, 2, 0)
    assert_allclose(fitter.fit(stack.parent, weights)[1], expected, rtol=1e-12)


def with_absences(rng, days):
    """Long sequences, from each of which half of the stations are absent and some are complete."""
    firsts = np.arange(len(days.codes)) % rng.choice([40, 500]) == 0
    kind = rng.integers(4, size=(firsts.sum(), days.codes.shape[1]))[np.cumsum(firsts) - 1]
    codes = np.select([kind < 2, kind == 2], [-1, days.codes.clip(0)], days.codes)
    return Days(codes.astype(np.int8), days.n_categories, firsts)


def batch_emitter(days, stack):
    return _core.BatchEmitter(batches.lay_out(days, stack.lagged), stack.persistent)


@given(
    seeds,
    n_days,
    n_stations | st.just(300),
    st.sampled_from([2, 2, 3, 6]),
    st.sampled_from(list(KINDS)),
)
@settings(max_examples=60)
def test_emissions_by_batches(seed, n, size, categories, links):
    rng = np.random.default_rng(seed)
    days = with_absences(rng, random_days(rng, n, size, categories, 0.3))
    forests, stack, _ = random_stack(rng, days, links)
    out = np.empty((len(forests), n))
    batch_emitter(days, stack).log_emissions(stack.parent, stack.table, out)
    assert_allclose(out, [emissions_twin(forest, days) for forest in forests], rtol=0, atol=1e-10)


@pytest.mark.parametrize("shape", ["hub", "path"])
def test_batches_survive_probabilities_far_below_the_smallest_float(shape):
    """The hub's first children all but rule out the value that its last children demand."""
    size, slip = 400, 1e-12
    parent = np.append(-1, np.zeros(size - 1) if shape == "hub" else np.arange(size - 1))
    table = np.tile([[1 - slip, slip], [slip, 1 - slip]], (size, 1, 1))
    table[0] = 0.5
    stack = Stack.of([ccl.Forest(parent, table, np.full((size, 2), 0.5))], Links.TODAY)
    codes = np.array(
        [np.arange(size) > 150, np.arange(size) < 150, np.arange(size) // 2 % 2], np.int8
    )
    codes[:, 0] = codes[2, 1::2] = -1
    days = Days(codes, 2, np.ones(3, bool))
    beliefs = np.where((codes[:, :, None] == [0, 1]) | (codes[:, :, None] < 0), 0.0, -np.inf)
    for v in range(size - 1, 0, -1):
        beliefs[:, int(parent[v])] += logsumexp(np.log(table[v]) + beliefs[:, v, None], axis=2)
    out, emitter = np.empty((1, 3)), batch_emitter(days, stack)
    emitter.log_emissions(stack.parent, stack.table, out)
    assert_allclose(out[0], logsumexp(beliefs[:, 0], axis=1) + np.log(0.5), rtol=1e-13)
    counts = _core.TableFitter(emitter, 2, 0).fit(
        stack.parent, np.ones((1, 3)), stack.parent, stack.table
    )[1]
    assert_allclose(counts[0, 0, 0, 2], softmax(beliefs[:, 0], axis=1).sum(axis=0), atol=1e-9)


@given(seeds, st.sampled_from([2, 3]), st.sampled_from(list(KINDS)[1:]), st.booleans())
@settings(max_examples=60)
def test_expected_counts_give_the_gradient_of_the_likelihood(seed, categories, links, batched):
    rng = np.random.default_rng(seed)
    days = with_absences(rng, random_days(rng, 133, 17, categories, 0.4))
    forests, stack, emitter = random_stack(rng, days, links)
    weights = random_weights(rng, len(forests), 133)
    fitter = _core.TableFitter(batch_emitter(days, stack) if batched else emitter, 2, 0)
    counts = fitter.fit(stack.parent, weights, stack.parent, stack.table)[1]

    direction = rng.normal(size=stack.table.shape)
    direction -= (direction * stack.table).sum(axis=-1, keepdims=True)

    def likelihood(step):
        table, out = stack.table * (1 + step * direction), np.empty_like(weights)
        emitter.log_emissions(stack.parent, table, np.log(table), out, None, None)
        return (weights * out).sum()

    slope = (likelihood(1e-5) - likelihood(-1e-5)) / 2e-5
    assert (counts * direction).sum() == pytest.approx(slope, abs=1e-6)


@given(seeds, st.sampled_from([2, 3]), st.sampled_from(list(KINDS)[1:]))
@settings(max_examples=20)
def test_gap_counts_stand_in_for_the_e_step(seed, categories, links):
    rng = np.random.default_rng(seed)
    days = random_days(rng, 133, 17, categories, 0.1)
    forests, stack, emitter = random_stack(rng, days, links)
    weights, gaps = random_weights(rng, len(forests), 133), np.full_like(stack.table, np.nan)

    def counts(scale, *rest):
        fit = _core.TableFitter(emitter, 2, 0).fit
        return fit(stack.parent, scale * weights, stack.parent, stack.table, False, *rest)[1]

    expected = counts(1)  # The test above checks these against the likelihood's gradient.
    assert_allclose(counts(1, gaps), expected, atol=1e-9)
    # What was observed follows the new weights, and what was expected of the gaps stays.
    assert_allclose(counts(3, gaps, True), 3 * expected - 2 * gaps, atol=1e-9)
    assert gaps.min() >= 0 < gaps.sum()
    with pytest.raises(ValueError, match="gap_counts"):
        counts(1, gaps[:, 1:].copy())
    with pytest.raises(ValueError, match="no gap counts"):
        counts(1, None, True)


@given(seeds, st.sampled_from([2, 3]), st.sampled_from([Links.TODAY, Links.TODAY_OR_YESTERDAY]))
@settings(max_examples=20)
def test_isolated_gaps(seed, categories, links):
    """Stations have enough gaps, and few enough, for most to be looked up by their neighbours."""
    rng = np.random.default_rng(seed)
    days = random_days(rng, 6_000, 12, categories, 0)
    days = replace(days, codes=naive.hide(rng, days.codes, 0.1).astype(np.int8))
    forests, stack, emitter = random_stack(rng, days, links)
    weights = rng.random((len(forests), 6_000))
    _, counts, out, _ = _core.TableFitter(emitter, 2, 0).fit(
        stack.parent, weights, stack.parent, stack.table, True
    )
    assert_allclose(out, [emissions_twin(forest, days) for forest in forests], rtol=0, atol=1e-10)
    direction = rng.normal(size=stack.table.shape)
    direction -= (direction * stack.table).sum(axis=-1, keepdims=True)

    def likelihood(step):
        table = stack.table * (1 + step * direction)
        batch_emitter(days, stack).log_emissions(stack.parent, table, out)
        return (weights * out).sum()

    slope = (likelihood(1e-5) - likelihood(-1e-5)) / 2e-5
    assert (counts * direction).sum() == pytest.approx(slope, abs=1e-4)


def chain_twin(start, transitions, logs):
    """Forward, backward and Viterbi for one sequence, in logs."""
    with np.errstate(divide="ignore"):
        start, moves = np.log(start), np.log(transitions)
    alpha, beta, best = [start + logs[0]], [np.zeros_like(start)], start + logs[0]
    for ahead, behind in zip(logs[1:], logs[:0:-1], strict=True):
        alpha.append(logsumexp(alpha[-1][:, None] + moves, axis=0) + ahead)
        beta.insert(0, logsumexp(moves + behind + beta[0], axis=1))
        best = (best[:, None] + moves).max(axis=0) + ahead
    alpha, beta, total = np.array(alpha), np.array(beta), logsumexp(alpha[-1])
    pairs = np.exp(alpha[:-1, :, None] + moves + (logs + beta)[1:, None] - total).sum(axis=0)
    posteriors = np.exp(alpha + beta - total)
    return total, posteriors, np.vstack([pairs, posteriors[0]]), best.max()


@given(
    seeds,
    st.sampled_from([1, 2, 33]),
    st.sampled_from([2, 3, 4, 5, 9]),
    st.sampled_from([1, 900]),
    st.booleans(),
)
@settings(max_examples=60)
def test_forward_backward_and_viterbi(seed, n, n_states, spread, zeros):
    rng = np.random.default_rng(seed)
    rows = rng.random((n_states + 1, n_states))
    rows *= (rows == rows.max(axis=1, keepdims=True)) | (rng.random(rows.shape) >= 0.6 * zeros)
    rows /= rows.sum(axis=1, keepdims=True)
    logs = rng.normal(-spread, spread, (n, n_states))
    total, posteriors, moves, best = chain_twin(rows[-1], rows[:-1], logs)

    chain = Chain(rows[-1], rows[:-1], np.arange(2 * n) % n == 0)
    twice = np.ascontiguousarray(np.tile(logs.T, 2))
    smoothed = chain.smooth(twice)
    assert_allclose(smoothed.scores.sum(), 2 * total, rtol=1e-12)
    assert_allclose(smoothed.posteriors, np.tile(posteriors.T, 2), rtol=0, atol=1e-10)
    assert_allclose(smoothed.transition_counts, 2 * moves, rtol=0, atol=1e-9)
    path = chain.likeliest_path(twice)[n:]
    score = (
        np.log([rows[-1, path[0]], *rows[path[:-1], path[1:]]]).sum()
        + logs[np.arange(n), path].sum()
    )
    assert_allclose(score, best, rtol=1e-12)


@given(seeds, n_stations, st.sampled_from([2, 3]), st.sampled_from(list(KINDS)[1:]))
@settings(max_examples=30)
def test_sampler(seed, size, categories, links):
    rng = np.random.default_rng(seed)
    days = random_days(rng, 33, size, categories, 0.2)
    _, stack, _ = random_stack(rng, days, links)
    states = rng.integers(len(stack.parent), size=33)
    # One number for the whole day, so that the order in which stations are drawn does not matter.
    noise = np.repeat(rng.integers(2**32, size=(33, 1), dtype=np.uint32), size, axis=1)
    out = np.empty_like(days.codes)
    _core.Sampler(stack.parent, stack.table, 2 * size).draw(states, noise, days.codes, None, out)

    columns = np.hstack([out, days.codes, np.full((33, 1), -1)])
    above = np.take_along_axis(columns, stack.parent[states], axis=1)
    rows = stack.table[states[:, None], np.arange(size), days.codes * stack.persistent, above]
    assert np.array_equal(
        out, (rows.cumsum(axis=2)[:, :, :-1] <= noise[:, :, None] / 2**32).sum(axis=2)
    )


@given(st.lists(st.lists(st.text("0.\u00e9", max_size=2))))
def test_number_words(rows):
    numbers, words = {}, [word for row in rows for word in row]
    packed = b"".join(_core.number_words(row, numbers) for row in rows)
    assert list(numbers) == list(dict.fromkeys(words))
    assert [list(numbers)[number] for number in np.frombuffer(packed, np.int32)] == words


@given(st.lists(st.text("0,,\0\u00e9\u96e8")))
def test_splitter(lines):
    splitter = _core.Splitter(ord(","))
    for line in [*lines, ",".join(map(str, range(-5000, 5000))), *lines]:  # more words than slots
        assert splitter.split(line.encode()) == line.split(",")


@given(seeds, st.sampled_from([1, 3, 11]), st.sampled_from([1, 3]), st.sampled_from([1, 300]))
def test_expected_log_normaliser(seed, n_states, n_pages, steepness):
    rng, n = np.random.default_rng(seed), n_pages * _core.PAGE_DAYS
    log_rows = -steepness * rng.random((n_states + 1, n_states))
    coefficients, covariates = steepness * rng.normal(size=(n_states, 2)), rng.normal(size=(2, n))
    origins = random_weights(rng, n_states + 1, n)
    logits = log_rows[:, :, None] + coefficients @ covariates
    moves = origins[:, None] * softmax(logits, axis=1)
    value, by_row, by_coefficient = _core.expected_log_normaliser(
        np.exp(log_rows), coefficients, covariates, origins
    )
    assert_allclose(value, (origins * logsumexp(logits, axis=1)).sum(), 1e-13, 1e-11)
    assert_allclose(by_row, moves.sum(axis=2), 1e-11, 1e-11)
    assert_allclose(by_coefficient, moves.sum(axis=0) @ covariates.T, 1e-11, 1e-11)
