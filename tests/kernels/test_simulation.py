"""Twins of the modulated draw of a logistic network, of a gauge's rounding, and of CSV lines."""

import numpy as np
import pytest
from scipy.special import expit, softmax

from ccl import _core

TODAY, YESTERDAY = np.array([[-1, -1], [0, -1], [1, 0]]), np.arange(3)[:, None]


@pytest.fixture
def parts():
    rng = np.random.default_rng(0)
    weights, intercepts, mean = rng.normal(size=(3, 3)), rng.normal(size=(2, 3)), rng.random(3)
    net = _core.LogisticNet(np.arange(3), TODAY, YESTERDAY, False, weights, intercepts, mean)
    states, noise = rng.integers(2, size=(5, 40)), rng.integers(2**32, size=608, dtype=np.uint32)
    out = np.empty((5, 40, 3), np.int8)
    arguments = (
        np.zeros((net.n_rows, 8), np.float32),
        states,
        np.empty((5, 40, 0), np.float32),
        noise,
        out,
    )
    table, rows = (
        rng.normal(size=(4, 3)).astype(np.float32),
        rng.integers(4, size=(5, 40, 2), dtype=np.int32),
    )
    return net, arguments, table, rows, (weights, intercepts, mean)


def test_a_modulated_draw(parts, tier):
    net, arguments, table, rows, (weights, intercepts, mean) = parts
    net.draw(*arguments, table, rows)
    _, states, _, noise, out = arguments
    uniforms = ((noise[:600] >> 9) + 0.5).reshape(40, 3, 5) / 2**23
    for lane, day, v in np.ndindex(out.shape):
        anomalies = np.append(out[lane, day] - mean, 0)
        offset, gain = table[rows[lane, day], v]
        log_odds = (
            intercepts[states[lane, day], v] + offset + gain * weights[v, :2] @ anomalies[TODAY[v]]
        )
        log_odds += weights[v, 2] * (out[lane, day - 1, v] - mean[v]) if day else 0
        assert out[lane, day, v] == (uniforms[day, v, lane] < expit(log_odds))


def test_bad_modulations_are_refused(parts):
    net, arguments, table, rows, _ = parts
    for bad in (
        (table, None),
        (table[:3], rows),
        (table, -rows),
        (table, rows[:4]),
        (table[:, :2].copy(), rows),
    ):
        with pytest.raises(ValueError, match=r"row|table"):
            net.draw(*arguments, *bad)


def test_amounts_are_rounded_to_each_gauges_step():
    scores = np.tile(np.linspace(0, 1, 5000, dtype=np.float32), (3, 1))
    table, scale = np.tile(np.float32([0, 9.77]), (3, 1)), np.ones((3, 1), np.float32)
    arguments = (
        scores,
        np.ones(scores.shape, np.int8),
        np.zeros(5000, np.int64),
        table,
        scale,
        0,
        1,
        0.3,
        99,
    )
    exact, mm = np.zeros((2, *scores.shape))
    _core.look_up_amounts(exact, *arguments)
    _core.look_up_amounts(mm, *arguments, np.array([[1, 0], [0.1, 0], [0.1, 0.5]]))
    assert np.mean(mm[0] == np.maximum(exact[0].round(), 1)) > 0.999
    assert np.mean(mm[1] == np.maximum(exact[1].round(1), 0.4)) > 0.998
    assert np.mean(mm[2, mm[2] >= 1] % 1 == 0) == pytest.approx(0.55, abs=0.03)
    with pytest.raises(ValueError, match="resolution"):
        _core.look_up_amounts(mm, *arguments, np.ones((2, 2)))


def test_cells_are_written_as_python_writes_them():
    rng, words = np.random.default_rng(0), ["", "a", "\u0141\u00f3d\u017a"]
    cells = rng.integers(10**15, size=(500, 7)) // 10 ** rng.integers(16, size=(500, 7))
    cells = np.where(rng.random(cells.shape) < 0.2, -rng.integers(1, 4, cells.shape), cells)
    text, edges = np.frombuffer("".join(words).encode(), np.uint8), np.array([0, 0, 1, 8], np.int64)
    lines = [
        ",".join(str(n / 1e4) if n >= 0 else words[-1 - n] for n in row) for row in cells.tolist()
    ]
    assert _core.join_cells(cells, text, edges).tobytes().decode() == "\n".join(lines) + "\n"
    for bad in (
        (cells - 1, text, edges),
        (cells, text[:7], edges),
        (cells, text, edges[[0, 2, 1, 3]]),
    ):
        with pytest.raises(ValueError, match=r"word|edges"):
            _core.join_cells(*bad)


@pytest.mark.parametrize("order", "CF")
def test_numbers_are_rounded_and_written_as_python_does(order):
    rng = np.random.default_rng(0)
    numbers = rng.uniform(-1, 1, (500, 7)) * 10.0 ** rng.integers(-5, 12, (500, 7))
    numbers[:100] = numbers[:100].round(1)
    numbers = np.asarray(np.where(rng.random(numbers.shape) < 0.1, np.nan, numbers), order=order)
    labels = np.tile(np.frombuffer(b"a\0,", np.uint8), (500, 1))
    for has_point, values, spell in [(True, numbers, str), (False, numbers // 1, "{:.0f}".format)]:
        rows = (values.round(4) + 0.0).tolist()
        lines = ["a," + ",".join(spell(x) if x == x else "" for x in row) + "\n" for row in rows]
        assert _core.join_numbers(labels, values, has_point).tobytes().decode() == "".join(lines)
    for bad in ((labels[1:], numbers), (labels, numbers + np.inf)):
        with pytest.raises(ValueError, match=r"rows|infinite"):
            _core.join_numbers(*bad, True)


@pytest.mark.parametrize("scale", [1, 2000])  # The larger puts some reachable states far behind.
def test_states_follow_the_offset_transitions(tier, scale):
    rng, transitions = np.random.default_rng(0), np.array([[5, 5, 0], [2, 3, 5], [0, 9, 1]]) / 10
    covariates, coefficients = rng.normal(size=(2, 150, 4)), scale * rng.normal(size=(4, 3))
    starts, uniforms = np.full((2, 3), 1 / 3), rng.random((2, 150))
    drawn = _core.draw_states(starts, transitions, covariates, coefficients, uniforms)
    with np.errstate(divide="ignore"):
        logits = np.log(transitions)[drawn[:, :-1]] + (covariates @ coefficients)[:, 1:]
    below = softmax(logits, axis=2).cumsum(axis=2)[..., :-1]
    assert (drawn[:, 1:] == (below <= uniforms[:, 1:, None]).sum(axis=2)).all()
    assert (drawn[:, 0] == (3 * uniforms[:, 0]).astype(int)).all()
