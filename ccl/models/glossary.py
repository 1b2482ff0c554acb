"""The parameters and results that models share, described once. See `_support.manual`."""

from .._support.manual import Glossary, entries

_SETTINGS = """
n_components : int
    The number of hidden states.
n_init : int
    Random starts; the one with the best objective is kept.
max_iter : int
    The most EM iterations of a start. Reaching it warns, unless `tol` is 0.
tol : float
    EM stops when an iteration gains less than this many nats per reading.
pseudocount : float
    The weight, per state, of imaginary days spread evenly. 0 removes every prior.
n_categories : int, list of int or "per_column", optional
    By default the largest code plus one, and at least 2, for every column. Models of forests also
    take a list with a size for each column of X, or "per_column" for each column's own largest
    code plus one. If those of a station and its parent are B and A, each cell's prior is
    pseudocount / (A B), "bic" charges for (A - 1)(B - 1) parameters, and A (B - 1) are free. A
    persistent forest has B times as many cells.
edge_penalty : float, "bic" or array of shape (stations, stations), optional
    Nats taken off each edge's gain; an edge that no longer gains is dropped. The array is
    symmetric, follows the columns of X, and has a station's own yesterday on its diagonal. A
    DataFrame is matched by name. See `distance_penalty`.
n_neighbors : int, optional
    Allow links only to so many of each station's strongest partners today, a quarter as many
    yesterday, and its own yesterday. Memory is then linear in stations. By default any pair may
    be linked.
covariate_penalty : float
    The precision of a normal prior on the coefficients of the standardised covariates.
covariate_components : int, optional
    Use only this many principal components of the covariates.
unreduced_covariates : int
    The last so many covariates, such as harmonics, stay out of the components.
init : fitted model, optional
    Make one start, from this model.
random_state : int or numpy.random.Generator, optional
    Seeds the random starts.
n_jobs : int, optional
    Threads; None is one and -1 every core. The result does not depend on it.
verbose : bool
    Show a progress bar.
"""

_ARGUMENTS = """
X : array, table or list of them
    Codes from 0, with -1, NaN, ``pd.NA`` or a mask for missing; for a model of amounts,
    millimetres with NaN. Sequences are an array (sequences, days, stations), a list of (days,
    stations) tables, or one table that `lengths` or breaks in its dates cut; independent rows are
    one table. Labelled tables (pandas, xarray, polars, Arrow) are matched by column name.
y : None
    Ignored; scikit-learn passes it.
lengths : list of int, optional
    The days in each sequence, if they are given as one table.
covariates : table or list of tables, optional
    For an HMM: a row of features for each day, in the form of the readings. Where both are dated,
    rows are looked up by date. A model that was fitted with covariates always needs them.
given : table, optional
    Codes to condition on, with a row for each row of X. Only `ConditionalChowLiuForest` takes it.
sample_weight : array_like, optional
    A row of weight 2 counts as two rows.
n_days : int
    The number of new days.
n_sequences : int
    The number of simulations.
history : table, optional
    One observed sequence, which every simulation continues. Results follow its order of columns.
    With it, `covariates` has rows for its days and then for the new days.
n_draws : int
    The number of completed copies.
n_sweeps : int
    Sweeps of the Gibbs sampler, where one is needed. Errors fall as one over their square root.
random_state : int or numpy.random.Generator, optional
    Seeds whatever is drawn.
return_states : bool
    Also return the hidden state of each day.
forest : Forest
    The model's one forest.
forests : list of Forest
    One for each state.
feature_names : sequence of str, optional
    The stations' names, by which labelled tables are then matched.
path : path-like
    The file to write.
**params
    New values, by name.
**requests : bool, str or None
    For each argument, whether to ask for it or under what name, as in scikit-learn.
"""

_BY_DAY = "array or table\n    A value for each day, in the form of X."
_BY_STATE = "array or table, shape (..., states)\n    In the form of X."
_BY_CATEGORY = (
    "ndarray, shape (..., stations, categories)\n"
    "    A list of them for a list, and a DataArray for a DataArray."
)
_COMPLETED = "array, table or list of them\n    In the form of X, with its labels."

_RESULTS = {
    **dict.fromkeys(["fit", "set_params", "set_fit_request", "set_score_request"], "self"),
    **dict.fromkeys(["score", "aic", "bic"], "float"),
    **dict.fromkeys(["score_samples", "predict"], _BY_DAY),
    **dict.fromkeys(["predict_proba", "filter_proba"], _BY_STATE),
    **dict.fromkeys(["impute_proba", "loo_proba"], _BY_CATEGORY),
    **dict.fromkeys(["impute", "occurrence", "fill_amounts"], _COMPLETED),
    "sample": "ndarray of int8, shape (n_sequences, n_days, stations)\n    The new days only.",
    "sample_missing": "list\n    The copies, each in the form of X.",
    "forecast_proba": (
        "ndarray, shape (n_days, stations, categories)\n"
        "    One such for each sequence if there are several."
    ),
    "from_parameters": "fitted model",
    "save": "None",
}

GLOSSARY = Glossary(entries(_SETTINGS), entries(_ARGUMENTS), _RESULTS)
