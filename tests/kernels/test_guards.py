"""Whatever is passed to the compiled core, it answers or raises; `make sanitize` watches memory."""

import numpy as np
import pytest

import ccl
from ccl import _core
from ccl.data.days import Days
from ccl.data.planes import Planes
from ccl.forests import batches
from tests import naive
from tests.logistic import twin


def valid_calls(kind):
    rng = np.random.default_rng(0)
    fitted = naive.random_model(rng, kind)
    model, start, transitions = fitted.emissions_.stack, fitted.startprob_, fitted.transmat_
    forests, chain = (model.parent, model.table), (start, transitions)
    whole = rng.integers(2, size=(5, 3), dtype=np.int8)
    codes, firsts = (
        np.where(np.eye(5, 3), -1, whole).astype(np.int8),
        np.array([1, 0, 0, 1, 0], np.uint8),
    )
    panel, completed = (_core.Panel(c, 2, whole, firsts) for c in (codes, whole))
    emitter, sampler = _core.Emitter(panel, model.persistent), _core.Sampler(*forests, 6)
    by_state, by_day, states = rng.random((2, 5)), rng.random((5, 2)), np.zeros(5, np.int64)
    beliefs, noise = np.ones((2, 3, 2)), np.zeros((5, 3), np.uint32)
    days = Days(codes, 2, firsts > 0)
    planes, paired = Planes(days, True, True), Planes(days, True, True, True)
    complete = Planes(Days(whole, 2, firsts > 0), False, False)
    edges, gains = (
        (np.int64([0, 2, 3, 4]), np.array([1, 3, 2, 4], np.int32)),
        np.ones((2, 4), np.int32),
    )
    sizes = np.full(6, 2, np.uint8)
    stop, trellis = np.zeros(1, np.uint8), _core.Trellis(2, firsts)
    before = _core.Predecessors(transitions, by_day, firsts)

    def search(*arguments):
        return _core.StructureSearch(*arguments).best_parents(by_state, 2.0, stop)

    def count_candidates(*arguments):
        lists = _core.PairLists(*arguments[:7])
        block = _core.StateBlock(arguments[0], arguments[7], 2)
        lists.add_margins(block)
        lists.gains(block, *arguments[8:])

    def choose_candidates(*arguments):
        return _core.CandidateGraph(*arguments[:3]).best_parents(*arguments[3:])

    def by_batches(*arguments):
        emitter = _core.BatchEmitter(_core.Batches(*arguments[:4]), model.persistent)
        emitter.log_emissions(*arguments[4:])

    def leave_one_out(*arguments):
        return _core.LeaveOneOut(*arguments[:5]).probabilities(*arguments[5:])

    network = twin.random_model(n_covariates=1).network_
    net, lanes = network.compiled, np.zeros((network.compiled.n_rows, 8), np.float32)
    predictors = np.zeros((13, _core.PAGE_DAYS + 1), np.float32)
    page, spans = np.zeros((3, _core.PAGE_DAYS), np.int8), np.int64([[0, 3, 1], [3, 2, 5]])
    regressions, odds = _core.Regressions(net, predictors, page), np.ones((5, 3))
    flips = _core.Flips(net, whole.copy(), firsts, odds, by_day)
    links = network.order, network.today, network.yesterday, True
    z, linear = np.ones((5, 1), np.float32), np.ones((5, 3), np.float32)

    def construct_and_draw(*arguments):
        built, out = _core.LogisticNet(*arguments), whole[None].copy()
        built.draw(lanes, states[None], z[None], np.zeros(23, np.uint32), out)

    return [
        (construct_and_draw, *links, network.weights, network.intercepts, network.mean),
        (net.observe, lanes, codes, z, spans, linear, predictors[:11]),
        (net.draw, lanes, states[None], z[None], np.zeros(23, np.uint32), whole[None].copy()),
        (_core.Regressions, net, predictors, page),
        (regressions.log_emissions, 0, 1),
        (
            regressions.newton_steps,
            0,
            3,
            page[:2].astype(np.float32),
            np.eye(12),
            np.ones((3, 12)),
            False,
        ),
        (_core.Flips, net, codes, firsts, odds, by_day),
        (flips.leave_one_out, transitions, by_day, by_day),
        (flips.redraw, states, np.int64([0, 7, 14]), rng.random(3)),
        (_core.Panel, codes, 2, whole, firsts),
        (_core.pack_plane, codes, 1),
        (_core.transpose_codes, codes),
        (_core.greatest_stretch, by_state[0]),
        (_core.sum_partners, linear, whole.view(np.uint8), np.int64([4, 0]), z[:2, 0].copy()),
        (_core.fit_plain_tree, _core.StructureSearch(*complete.arguments, None), 2.0, stop),
        (_core.Emitter, panel, True, 2),
        (_core.Trellis, 2, firsts),
        (_core.Sampler, *forests, 6),
        (search, *planes.arguments, np.ones((3, 3))),
        (_core.StructureSearch(*planes.arguments, None).best_parents, by_state, 2.0, stop),
        (_core.StructureSearch(*paired.arguments, None).best_parents, by_state, 2.0, stop),
        (_core.PairCounter(planes.arguments[0], firsts).pair_counts, by_state),
        (_core.Screen, *planes.arguments, 2, 1, False),
        (search, *planes.arguments[:-1], sizes, np.ones((6, 3))),
        (_core.PairLists, panel, firsts, False, *edges, 0, 3, sizes),
        (_core.TableFitter, emitter, 2, 0, sizes),
        (_core.LeaveOneOut, panel, completed, *forests, beliefs, sizes),
        (_core.Screen(*planes.arguments, 2, 1, True).visit, 0, np.ones((3, 3)), stop),
        (_core.SparseScreen, *planes.arguments),
        (
            _core.SparseScreen(*planes.arguments).offer,
            np.int32([2, 0]),
            np.int32([[0, 1, -1], [1, 2, 2]]),
            np.ones((2, 3)),
            True,
            np.full((3, 2), -1, np.int32),
            np.full((3, 2), -np.inf, np.float32),
        ),
        (count_candidates, panel, firsts, False, *edges, 0, 3, by_state, np.ones(4), gains.copy()),
        (choose_candidates, *edges, False, gains, True, model.parent, np.ones((2, 3), np.float32)),
        (
            choose_candidates,
            np.int64([0, 1, 2, 4]),
            np.array([1, 0, 0, 1], np.int32),
            True,
            gains,
            False,
        ),
        (
            by_batches,
            np.full((2, 2, 5), 5, np.uint32),
            3,
            3,
            np.int64([0, 3, 5]),
            *forests,
            by_state.copy(),
        ),
        (
            _core.TableFitter(
                _core.BatchEmitter(batches.lay_out(days, True), model.persistent), 2, 0
            ).fit,
            model.parent,
            by_state,
            *forests,
            False,
        ),
        (
            _core.TableFitter(emitter, 2, 0).fit,
            model.parent,
            by_state,
            *forests,
            False,
        ),
        (
            emitter.log_emissions,
            *forests,
            model.log_table,
            by_state.copy(),
            beliefs[0].copy(),
            beliefs,
        ),
        (emitter.draw_gaps, *forests, beliefs, states, rng.random(3), whole[0].copy()),
        (emitter.gap_posteriors, *forests, beliefs, by_state),
        (emitter.evidence_from_tomorrow, *forests, completed, np.int64([0, 1, -1, 0, -1])),
        (_core.weighted_gains, by_state, by_state, by_state),
        (trellis.forward, *chain, by_state),
        (trellis.backward, by_state.copy()),
        (_core.log_forward, *chain, by_state, firsts),
        (_core.log_backward, transitions, by_state, firsts, by_state[0]),
        (_core.Predecessors, transitions, by_day, firsts),
        (before.transition_counts, by_state),
        (before.draw_path, by_state[0]),
        (_core.viterbi, *chain, by_state, firsts),
        (_core.log_normalisers, transitions, by_day),
        (
            _core.expected_log_normaliser,
            rng.random((3, 2)),
            transitions,
            rng.random((2, _core.PAGE_DAYS)),
            rng.random((3, _core.PAGE_DAYS)),
        ),
        (_core.draw_states, start[None], transitions, by_day[None], transitions, by_state),
        (sampler.draw, states, noise, whole[:1], firsts, whole.copy()),
        (
            _core.draw_ensemble,
            sampler,
            model.log_table,
            np.int64([2]),
            transitions.ravel(),
            start,
            by_day,
            whole[0],
            by_day,
            noise,
            whole.copy(),
        ),
        (_core.forecast, model.parent, model.table[:, :, :1].copy(), *chain, by_day, whole[0], 5),
        (
            leave_one_out,
            panel,
            completed,
            *forests,
            beliefs,
            transitions,
            by_state,
            by_state,
            by_state,
        ),
    ]


def corruptions(value):
    yield None
    if isinstance(value, np.ndarray):
        for axis, length in enumerate(value.shape):
            for n in (0, length - 1, length + 1):
                yield np.take(value, np.arange(n), axis, mode="wrap")
        limits = (
            [np.nan, np.inf, -np.inf, -1e300]
            if value.dtype.kind == "f"
            else [np.iinfo(value.dtype).max, np.iinfo(value.dtype).min, 1]
        )
        yield from (np.full_like(value, fill) for fill in [0, *limits])
    elif isinstance(value, tuple):
        yield from ((size, gaps) for size in (-1, 0, 2, 40) for gaps in (False, True))
    elif isinstance(value, int | float):
        yield from (-1, 0, 1, 128, 2**40)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("kind", [ccl.ConditionalChowLiuHMM, ccl.PersistentChowLiuHMM])
def test_no_argument_crashes_the_core(kind):
    for call, *arguments in valid_calls(kind):
        call(*arguments)
        n_refused = 0
        for position, argument in enumerate(arguments):
            for wrong in corruptions(argument):
                try:
                    call(*arguments[:position], wrong, *arguments[position + 1 :])
                except (ValueError, TypeError, OverflowError):
                    n_refused += 1
        assert n_refused


def test_a_forest_with_a_cycle_is_refused():
    model = naive.random_model(np.random.default_rng(0), ccl.ChowLiuHMM).emissions_.stack
    with pytest.raises(ValueError, match="cycle"):
        _core.Sampler(np.array([[1, 0, -1]] * 2, np.int32), model.table, 3)
