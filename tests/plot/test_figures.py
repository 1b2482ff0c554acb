import itertools
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from matplotlib.collections import LineCollection

import ccl
from ccl import ConditionalChowLiuForest, plot
from ccl.evaluation.diagnostics import diagnose
from ccl.forests.forest import Forest
from ccl.plot.placement import Names, graph_points, map_points

pytestmark = pytest.mark.filterwarnings("error")


def drawn(ax):
    ax.figure.canvas.draw()
    return ax


def names(ax):
    (artist,) = drawn(ax).findobj(Names)
    return [text for text in artist.texts if text.get_visible()]


def legend(ax):
    return [text.get_text() for text in drawn(ax).get_legend().get_texts()]


def test_station_map_matches_stations_by_id(ax, seasons, stations):
    seasons[0].iloc[:20] = -1
    assert plot.station_map(seasons, stations, ax=ax) is ax
    circles, wet = ax.collections[0], pd.concat(seasons).iloc[20:].mean().to_numpy()
    np.testing.assert_array_equal(circles.get_offsets(), [[-4, 48], [0, 46], [2, 45], [7, 44]])
    np.testing.assert_allclose(circles.get_array(), wet)
    np.testing.assert_allclose(circles.get_sizes() / circles.get_sizes()[0], wet / wet[0])
    assert [text.get_text() for text in names(ax)] == ["Brest", "<script>", "$x^$", "Nice"]


def test_crowded_names_never_overlap(ax):
    stations = pd.DataFrame(np.random.default_rng(0).random((40, 2)) ** 2, columns=["lat", "lon"])
    plot.station_map(np.ones((2, 40)), stations.assign(name="A long station name"), ax=ax)
    boxes = [text.get_window_extent() for text in names(ax)]
    assert 10 < len(boxes) < 40
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


def test_state_map_draws_each_kind_of_link(ax, hmm, stations):
    plot.state_map(SimpleNamespace(model_=hmm), 1, stations, ax=ax)
    circles, lines, rings = ax.collections
    np.testing.assert_allclose(circles.get_array(), [0.2, 0.4, 0.6, 0.8])
    np.testing.assert_array_equal(lines.get_segments(), [[[-4, 48], [0, 46]], [[0, 46], [2, 45]]])
    assert lines.get_linewidths()[0] > lines.get_linewidths()[1]
    np.testing.assert_array_equal(rings.get_offsets(), [[-4, 48]])
    (arrow,) = drawn(ax).patches
    tail = arrow.get_path().vertices[0]
    assert np.hypot(*(tail - [2, 45])) < np.hypot(*(tail - [7, 44]))
    assert legend(ax)[-3:] == ["rain together", "rain a day later", "rain persists"]


@pytest.mark.parametrize(("side", "fades"), [(12, False), (28, True)])
def test_long_links_fade_only_in_a_crowd(ax, side, fades):
    size = side**2
    stations = pd.DataFrame(np.transpose(np.divmod(np.arange(size), side)), columns=["lat", "lon"])
    parent = np.full(size, -1)
    parent[[1, 2, -2, -1]] = 0, size + 1, 0, size  # A line and an arrow, short and then long.
    forest = Forest(parent, np.full((size, 2, 2), 0.5), np.full((size, 2), 0.5))
    plot.state_map(SimpleNamespace(forests_=[forest]), stations=stations, ax=ax)
    lines, arrows = ax.collections[1].get_colors()[:, 3], [a.get_alpha() for a in ax.patches]
    for short, long in (lines, arrows):
        assert short >= 0.8
        assert 0 < long < 0.1 if fades else long == short
    assert ("long links fade" in legend(ax)) == fades


def test_a_station_without_coordinates_is_counted_and_left_out(ax, hmm, stations):
    plot.state_map(hmm, 1, stations.drop("$x^$"), names=True, ax=ax)
    assert ax.get_xlabel() == "Not shown: 1 without coordinates"
    assert [len(lines.get_segments()) for lines in ax.findobj(LineCollection)] == [1]
    assert not ax.patches
    assert len(names(ax)) == 3


@pytest.mark.parametrize("state", [0, 1])
def test_without_coordinates_stations_get_places_of_their_own(ax, hmm, stations, state):
    plot.state_map(hmm, state, stations[["name"]], names=True, ax=ax)
    assert len(np.unique(ax.collections[0].get_offsets().round(1), axis=0)) == len(names(ax)) == 4


def test_without_coordinates_stations_stay_put_from_state_to_state(ax):
    table, marginal = np.full((4, 2, 2), 0.5), np.full((4, 2), 0.5)
    forests = [Forest(parent, table, marginal) for parent in ([-1, 0, 1, 2], [-1, 0, 0, 0])]
    places = []
    for state in (0, 1):
        ax.clear()
        plot.state_map(SimpleNamespace(forests_=forests), state, ax=ax)
        places.append(ax.collections[0].get_offsets())
    np.testing.assert_array_equal(*places)


def test_a_given_column_is_not_drawn_as_yesterday(ax, seasons):
    model = ConditionalChowLiuForest().fit(seasons[0], given=seasons[0][["d"]])
    with pytest.raises(ValueError, match="given columns"):
        plot.state_map(model, ax=ax)


def test_a_lone_persistent_station_without_information(ax):
    forest = Forest([-1], np.full((1, 3, 2, 2), 0.5), [[0.5, 0.5]])
    stations = pd.DataFrame({"lat": [1], "lon": [2]})
    plot.state_map(SimpleNamespace(forests_=[forest]), stations=stations, ax=ax)
    assert drawn(ax).get_title("left") == "50% of stations wet"


def test_graph_layout_straightens_a_path_and_spreads_a_star():
    path = graph_points(8, np.arange(7), np.arange(1, 8))
    np.testing.assert_allclose(np.abs(path - path[0]), np.arange(8), atol=0.05)
    star = graph_points(7, np.zeros(6, dtype=int), np.arange(1, 7))
    assert min(abs(a - b) for a, b in itertools.combinations(star, 2)) > 0.9


@pytest.mark.parametrize("lon", [[179, -179], [359, 1]])
def test_maps_do_not_tear_at_a_meridian(lon):
    assert np.ptp(map_points(pd.DataFrame({"lat": [0, 0], "lon": lon})).real) == 2


def test_transitions_run_from_row_to_column(ax, hmm):
    plot.transitions(hmm, ax=ax)
    assert {text.get_position(): text.get_text() for text in drawn(ax).texts}[1, 0] == "0.10"
    assert ax.get_ylabel() == "State yesterday"


def test_calendar_aligns_dates_across_new_year(ax, hmm, seasons):
    states = hmm.predict(seasons)
    plot.state_calendar([states[0].iloc[25:], *states[1:]], ax=ax)
    expected = np.array([states[0], states[1], np.full(40, np.nan), states[2]])
    expected[0, :25] = np.nan
    np.testing.assert_array_equal(ax.images[0].get_array().filled(np.nan), expected)
    assert drawn(ax).get_ylim() == (2003.5, 1999.5)
    assert [label.get_text() for label in ax.get_xticklabels()] == ["15 Dec", "1 Jan", "15 Jan"]


@pytest.mark.parametrize(
    ("states", "shape"),
    [
        (pd.Series(0, pd.date_range("2001-07-01", "2003-02-01")), (3, 365)),
        ([np.array([0, 1, 2]), np.array([1])], (2, 3)),
        (np.eye(4, dtype=int), (4, 4)),
    ],
)
def test_calendar_takes_every_form_of_states(ax, states, shape):
    assert drawn(plot.state_calendar(states, ax=ax)).images[0].get_array().shape == shape


def test_calendar_shows_a_dry_july_as_dry_whatever_its_state(ax):
    dates = pd.date_range("2001-01-01", "2002-12-31")
    X = pd.DataFrame({"a": dates.month != 7, "b": dates.month == 1}, dates).astype(int)
    grid = plot.state_calendar(pd.Series(1, dates), X=X, ax=ax).images[0].get_array()
    assert grid[:, [0, 100, 195]].tolist() == [[1, 0.5, 0]] * 2
    assert ax.get_ylabel() == "Year"
    with pytest.raises(ValueError, match="X has 9 days"):
        plot.state_calendar(pd.Series(1, dates), X=X[:9], ax=ax)


def test_score_curve_shows_means(ax, scores):
    chains, curve, _ = plot.score_curve(scores, ax=ax).lines
    np.testing.assert_allclose(chains.get_ydata(), -0.59)
    np.testing.assert_allclose(curve.get_xydata(), [[2, -0.49], [3, -0.44], [4, -0.46]])
    assert legend(ax) == ["chains", "hmm-ccl", "_$x^$"]


def test_fold_scatter_pairs_folds_at_the_best_number_of_states(ax, scores):
    plot.fold_scatter(scores.iloc[[1, 0, *range(2, 10)]], ax=ax)
    assert drawn(ax).get_ylabel() == "hmm-ccl, K = 3"
    points = sorted(ax.collections[legend(ax).index("chains")].get_offsets().tolist())
    np.testing.assert_allclose(points, [[-0.6, -0.45], [-0.58, -0.43]])


def test_an_impossible_fold_counts_against_its_number_of_states(ax, scores):
    scores.loc[4, ["log_likelihood", "error"]] = -np.inf, np.nan
    assert plot.fold_scatter(scores, "error", ax=ax).get_ylabel() == "hmm-ccl, K = 4"


def test_fold_scatter_falls_back_on_the_best_model(ax, scores):
    plot.fold_scatter(scores.replace({"model": {"hmm-ccl": "hmm-cl"}}), ax=ax)
    assert drawn(ax).get_ylabel() == "_$x^$"


def test_diagnostic_sets_pairs_against_distance_if_it_can(ax, seasons, stations):
    table = diagnose(seasons, [1 - season for season in seasons], stations=stations)
    rows = table[table.statistic == "correlation"]
    plot.diagnostic(table, "correlation", ax=ax)
    expected = rows[["distance_km", "observed"]].sort_values("distance_km")
    np.testing.assert_array_equal(ax.lines[0].get_xydata(), expected)
    ax.clear()
    plot.diagnostic(table.drop(columns="distance_km"), "correlation", ax=ax)
    points = np.concatenate([line.get_xydata() for line in ax.lines[:2]])
    assert sorted(points.tolist()) == sorted(rows[["observed", "simulated"]].to_numpy().tolist())


def test_without_axes_a_pyplot_figure_is_made(hmm):
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    assert plot.transitions(hmm).figure is pyplot.gcf()
    pyplot.close()


def test_bad_input_is_refused(ax, hmm, seasons, stations, scores):
    for call, arguments, message in [
        (plot.state_map, (hmm, 2), "state must be at most 1"),
        (plot.transitions, (object(),), "no transmat_"),
        (plot.station_map, (seasons, stations.reset_index()), "no row for '007'"),
        (plot.state_calendar, ([[0.5]],), "whole numbers"),
        (plot.state_calendar, ([],), "whole numbers"),
        (plot.score_curve, (scores, "aic"), "metric must be"),
        (plot.score_curve, (scores.assign(error=np.nan), "error"), "no values of 'error'"),
        (plot.fold_scatter, (scores[:2],), "another model"),
        (plot.diagnostic, (diagnose(seasons, seasons), "snow"), "it has wet_frequency"),
    ]:
        with pytest.raises(ValueError, match=message):
            call(*arguments, ax=ax)


def test_departures_are_from_the_long_run_mean():
    forests = [ccl.Forest([-1], [[[1 - p, p]] * 2], [[1 - p, p]]) for p in (0.1, 0.9)]
    # The first state has three quarters of the days, so the mean is 0.3.
    model = ccl.IndependentHMM.from_parameters([0, 1], [[0.9, 0.1], [0.3, 0.7]], forests)
    shown = [plot.state_map(model, k, departure=True).collections[0].get_array()[0] for k in (0, 1)]
    assert shown == pytest.approx([-20, 60])


def test_a_winter_is_drawn_in_its_own_order():
    dates = pd.date_range("2001-01-01", "2004-12-31")
    wet = pd.DataFrame({"a": dates.month == 1}, dates)[dates.month.isin([12, 1, 2])][
        "2001-12":"2004-02"
    ]
    ax = plot.annual_cycle(ccl.diagnose(wet, np.zeros((6, 91, 1), np.int8), n_replicates=2), "a")
    assert [label.get_text() for label in ax.get_xticklabels()] == ["Dec", "Jan", "Feb"]
    assert list(ax.lines[1].get_ydata()) == [0, 1, 0]
