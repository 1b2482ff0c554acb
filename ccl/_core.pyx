"""The one door to compiled code. Entry points check their arguments, then release the GIL."""

from ._kernels.amounts import (
    TAIL_PROBABILITIES,
    add_ar1,
    add_drizzle,
    correlate_blocks,
    draw_normals,
    look_up_amounts,
    rescale_scores,
)
from ._kernels.batches import LONGEST_BATCH, MOST_BATCHED_CATEGORIES, Batches
from ._kernels.candidates import PairLists, StateBlock
from ._kernels.counts import PairCounter, pack_plane
from ._kernels.dispatch import active_tier, available_tiers, use_tier
from ._kernels.emissions import Emitter
from ._kernels.flips import Flips
from ._kernels.graph import CandidateGraph
from ._kernels.leave_one_out import LeaveOneOut
from ._kernels.lines import join_cells, join_numbers
from ._kernels.markov import (
    Predecessors,
    Trellis,
    expected_log_normaliser,
    log_backward,
    log_forward,
    log_normalisers,
    viterbi,
)
from ._kernels.neighbors import N_NEIGHBORS, NeighborRegression, group_by_neighbors
from ._kernels.network import N_LANES, LogisticNet
from ._kernels.panel import Panel, transpose_codes
from ._kernels.partners import Screen, SparseScreen
from ._kernels.pattern import WetPattern
from ._kernels.pruning import BatchEmitter
from ._kernels.regression import PAGE_DAYS, Regressions
from ._kernels.sampling import Sampler, draw_ensemble, draw_states, forecast
from ._kernels.series import greatest_stretch, sum_lagged, sum_partners
from ._kernels.structure import StructureSearch
from ._kernels.tables import TableFitter, fit_plain_tree, weighted_gains
from ._kernels.temperature import (
    AFTER,
    BEFORE,
    FADES,
    fade_series,
    gather_terms,
    keep_apart,
    look_up_quantiles,
    round_hundredths,
    run_network,
    weigh_series,
)
from ._kernels.text import Splitter, number_words

__all__ = [
    "AFTER", "BEFORE", "BatchEmitter", "Batches", "CandidateGraph", "Emitter", "FADES", "Flips",
    "LONGEST_BATCH", "LeaveOneOut", "LogisticNet", "MOST_BATCHED_CATEGORIES", "N_LANES",
    "N_NEIGHBORS", "NeighborRegression", "PAGE_DAYS", "PairCounter", "PairLists", "Panel",
    "Predecessors", "Regressions", "Sampler", "Screen", "SparseScreen", "Splitter", "StateBlock",
    "StructureSearch", "TAIL_PROBABILITIES", "TableFitter", "Trellis", "WetPattern", "active_tier",
    "add_ar1", "add_drizzle", "available_tiers", "correlate_blocks", "draw_ensemble",
    "draw_normals", "draw_states", "expected_log_normaliser", "fade_series", "fit_plain_tree",
    "forecast", "gather_terms", "greatest_stretch", "group_by_neighbors", "join_cells",
    "join_numbers", "keep_apart", "log_backward", "log_forward", "log_normalisers",
    "look_up_amounts", "look_up_quantiles", "number_words", "pack_plane", "rescale_scores",
    "round_hundredths", "run_network", "sum_lagged", "sum_partners", "transpose_codes", "use_tier",
    "viterbi", "weigh_series", "weighted_gains",
]
