"""The one door to compiled code. Entry points check their arguments, then release the GIL."""

from ._kernels.counts import OctetCounter, PairCounter, StateCounter, pack_plane
from ._kernels.dispatch import active_tier, available_tiers, use_tier
from ._kernels.emissions import Emitter
from ._kernels.families import FamilyIndex
from ._kernels.gaps import GapMessages
from ._kernels.leave_one_out import LeaveOneOut
from ._kernels.markov import (
    Predecessors,
    Trellis,
    expected_log_normaliser,
    log_backward,
    log_forward,
    log_normalisers,
    viterbi,
)
from ._kernels.panel import Panel, Tree
from ._kernels.sampling import Sampler, draw_ensemble, draw_states, forecast
from ._kernels.spanning import Arborescence
from ._kernels.structure import StructureSearch
from ._kernels.tables import TableFitter, fit_plain_tree, weighted_gains
from ._kernels.text import Splitter, number_words

__all__ = [
    "Arborescence", "Emitter", "FamilyIndex", "GapMessages", "LeaveOneOut", "OctetCounter",
    "PairCounter", "Predecessors", "Panel", "Sampler", "Splitter", "StateCounter",
    "StructureSearch", "TableFitter", "Tree", "Trellis", "active_tier", "available_tiers",
    "draw_ensemble", "draw_states", "expected_log_normaliser", "fit_plain_tree", "forecast",
    "log_backward", "log_forward", "log_normalisers", "number_words", "pack_plane", "use_tier",
    "viterbi", "weighted_gains",
]
