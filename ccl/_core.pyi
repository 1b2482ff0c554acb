import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_Singles = NDArray[np.float32]
_Codes = NDArray[np.int8]
_Ints = NDArray[np.int64]
_Parents = NDArray[np.int32]
_Bytes = NDArray[np.uint8]
_Words = NDArray[np.uint32]

def available_tiers() -> tuple[str, ...]: ...
def active_tier() -> str: ...
def use_tier(name: str) -> None: ...

class Panel:
    n_days: int
    n_stations: int
    n_columns: int
    n_categories: int
    n_gaps: int
    def __init__(
        self,
        codes: _Codes,
        n_categories: int,
        context: _Codes | None = ...,
        firsts: _Bytes | None = ...,
    ) -> None: ...
    def gaps(self) -> tuple[NDArray[np.int32], NDArray[np.int32]]: ...

def transpose_codes(codes: _Codes) -> _Codes: ...
def pack_plane(codes: _Codes, code: int) -> _Words: ...

class PairCounter:
    def __init__(self, lines: _Words, has_context: _Bytes) -> None: ...
    def pair_counts(self, weights: _Floats) -> _Floats: ...

class Splitter:
    def __init__(self, delimiter: int) -> None: ...
    def split(self, line: bytes) -> list[str]: ...

def join_cells(cells: _Ints, words: _Bytes, edges: _Ints) -> _Bytes: ...
def join_numbers(labels: _Bytes, numbers: _Floats, has_point: bool | list[bool]) -> _Bytes: ...

N_NEIGHBORS: int

def group_by_neighbors(
    is_read: _Bytes, days: _Ints, ranked: _Ints, importance: _Floats
) -> tuple[_Ints, list[_Ints]]: ...

class NeighborRegression:
    def __init__(
        self,
        mm: _Singles,
        wet: _Codes,
        firsts: _Bytes,
        waves: _Singles,
        means: _Singles,
        n_real: int,
        threshold: float,
    ) -> None: ...
    def predict(
        self, v: int, gaps: _Ints, near: _Ints, importance: _Floats, own_lags: bool
    ) -> tuple[_Singles, _Singles]: ...

class StructureSearch:
    def __init__(
        self,
        lines: _Words,
        has_context: _Bytes,
        n_categories: int,
        today: tuple[int, bool],
        context: tuple[int, bool],
        persistent: bool,
        sizes: _Bytes | None,
        penalty: _Floats | None,
    ) -> None: ...
    def best_parents(self, weights: _Floats, pseudocount: float, stop: _Bytes) -> _Parents: ...

class Screen:
    partners: tuple[_Parents, _Parents]
    strengths: tuple[_Singles, _Singles]
    def __init__(
        self,
        lines: _Words,
        has_context: _Bytes,
        n_categories: int,
        today: tuple[int, bool],
        context: tuple[int, bool],
        persistent: bool,
        sizes: _Bytes | None,
        n_today: int,
        n_yesterday: int,
        earlier_only: bool,
    ) -> None: ...
    def visit(self, strip: int, penalty: _Floats | None, stop: _Bytes) -> None: ...

class SparseScreen:
    def __init__(
        self,
        lines: _Words,
        has_context: _Bytes,
        n_categories: int,
        today: tuple[int, bool],
        context: tuple[int, bool],
        persistent: bool,
        sizes: _Bytes | None,
    ) -> None: ...
    def offer(
        self,
        stations: _Parents,
        offers: _Parents,
        penalty: _Floats | None,
        lagged: bool,
        partners: _Parents,
        strengths: _Singles,
    ) -> None: ...

class StateBlock:
    def __init__(self, panel: Panel, weights: _Floats, pseudocount: float) -> None: ...

class PairLists:
    def __init__(
        self,
        panel: Panel,
        firsts: _Bytes,
        persistent: bool,
        first_edge: _Ints,
        source: _Parents,
        begin: int,
        end: int,
        sizes: _Bytes | None = ...,
    ) -> None: ...
    def add_margins(self, block: StateBlock) -> None: ...
    def gains(self, block: StateBlock, penalty: _Floats | None, out: _Parents) -> None: ...

class CandidateGraph:
    def __init__(self, first_edge: _Ints, source: _Parents, directed: bool) -> None: ...
    def best_parents(
        self,
        gains: _Parents,
        penalised: bool,
        old_parent: _Parents | None = ...,
        min_gains: _Singles | None = ...,
    ) -> _Parents: ...

LONGEST_BATCH: int
MOST_BATCHED_CATEGORIES: int

class Batches:
    n_days: int
    def __init__(self, lines: _Words, n_stations: int, n_context: int, bounds: _Ints) -> None: ...

class BatchEmitter:
    def __init__(self, batches: Batches, persistent: bool) -> None: ...
    def log_emissions(self, parent: _Parents, table: _Floats, out: _Floats) -> None: ...

class Emitter:
    panel: Panel
    def __init__(self, panel: Panel, persistent: bool, n_kept: int = ...) -> None: ...
    def log_emissions(
        self,
        parent: _Parents,
        table: _Floats,
        log_table: _Floats,
        out: _Floats,
        evidence: _Floats | None = ...,
        beliefs: _Floats | None = ...,
    ) -> None: ...
    def draw_gaps(
        self,
        parent: _Parents,
        table: _Floats,
        beliefs: _Floats,
        states: _Ints,
        uniforms: _Floats,
        values: _Codes,
    ) -> None: ...
    def gap_posteriors(
        self, parent: _Parents, table: _Floats, beliefs: _Floats, weights: _Floats
    ) -> _Floats: ...
    def evidence_from_tomorrow(
        self, parent: _Parents, table: _Floats, completed: Panel, next_states: _Ints
    ) -> _Floats: ...

class TableFitter:
    negligible: float
    def __init__(
        self,
        reader: Emitter | BatchEmitter,
        pseudocount: float,
        negligible: float,
        sizes: _Bytes | None = ...,
    ) -> None: ...
    def fit(
        self,
        parent: _Parents,
        weights: _Floats,
        old_parent: _Parents | None = ...,
        old_table: _Floats | None = ...,
        keep_old: bool = ...,
        gap_counts: _Floats | None = ...,
        reuse: bool = ...,
    ) -> tuple[_Floats, _Floats, _Floats, _Floats]: ...

def fit_plain_tree(
    search: StructureSearch, pseudocount: float, stop: _Bytes
) -> tuple[_Parents, _Floats, _Floats, float, float]: ...
def weighted_gains(weights: _Floats, fresh: _Floats, old: _Floats) -> _Floats: ...

class Trellis:
    def __init__(self, n_states: int, firsts: _Bytes) -> None: ...
    def forward(
        self, start: _Floats, transitions: _Floats, log_emissions: _Floats, by_day: bool = ...
    ) -> _Floats: ...
    def filtered(self) -> _Floats: ...
    def backward(self, posteriors: _Floats) -> _Floats: ...

def log_forward(
    start: _Floats, transitions: _Floats, log_emissions: _Floats, firsts: _Bytes
) -> tuple[_Floats, _Floats]: ...
def log_backward(
    transitions: _Floats, log_emissions: _Floats, firsts: _Bytes, scores: _Floats
) -> _Floats: ...

class Predecessors:
    def __init__(self, transitions: _Floats, log_filtered: _Floats, firsts: _Bytes) -> None: ...
    def transition_counts(self, posteriors: _Floats) -> _Floats: ...
    def draw_path(self, uniforms: _Floats) -> _Ints: ...

def viterbi(
    log_start: _Floats, log_transitions: _Floats, log_emissions: _Floats, firsts: _Bytes
) -> _Ints: ...
def log_normalisers(transitions: _Floats, logit_offsets: _Floats) -> _Floats: ...
def expected_log_normaliser(
    rows: _Floats, coefficients: _Floats, covariates: _Floats, origins: _Floats
) -> tuple[float, _Floats, _Floats]: ...
def draw_states(
    starts: _Floats,
    transitions: _Floats,
    covariates: _Floats | None,
    coefficients: _Floats | None,
    uniforms: _Floats,
) -> _Ints: ...

class Sampler:
    def __init__(self, parent: _Parents, table: _Floats, n_columns: int) -> None: ...
    def draw(
        self,
        states: _Ints,
        noise: _Words,
        context: _Codes | None,
        firsts: _Bytes | None,
        out: _Codes,
    ) -> None: ...

def draw_ensemble(
    sampler: Sampler,
    log_table: _Floats,
    sizes: _Ints,
    transitions: _Floats,
    log_start: _Floats,
    logit_offsets: _Floats | None,
    yesterday: _Codes,
    uniforms: _Floats,
    noise: _Words,
    out: _Codes,
) -> None: ...
def forecast(
    parent: _Parents,
    table: _Floats,
    start: _Floats,
    transitions: _Floats,
    logit_offsets: _Floats | None,
    yesterday: _Codes,
    n_days: int,
) -> _Floats: ...

class LeaveOneOut:
    def __init__(
        self,
        panel: Panel,
        completed: Panel | None,
        parent: _Parents,
        table: _Floats,
        posteriors: _Floats,
        sizes: _Bytes | None = ...,
    ) -> None: ...
    def probabilities(
        self,
        transitions: _Floats,
        log_filtered: _Floats,
        log_future: _Floats,
        log_posterior: _Floats,
    ) -> _Floats: ...

def number_words(row: list[str], numbers: dict[str, int]) -> bytearray: ...

N_LANES: int
PAGE_DAYS: int

class LogisticNet:
    n_rows: int
    def __init__(
        self,
        order: _Parents,
        today: _Parents,
        yesterday: _Parents,
        memory: bool,
        weights: _Floats,
        intercepts: _Floats,
        mean: _Floats,
        steady_state: bool = ...,
    ) -> None: ...
    def means_in(self, values: _Singles) -> _Singles: ...
    def begin(self, means: _Floats) -> _Singles: ...
    def observe(
        self,
        values: _Singles,
        codes: _Codes,
        covariates: _Singles,
        spans: _Ints,
        linear: _Singles | None = ...,
        predictors: _Singles | None = ...,
        means_only: bool = ...,
    ) -> None: ...
    def draw(
        self,
        values: _Singles,
        states: _Ints,
        covariates: _Singles,
        noise: _Words,
        out: _Codes,
        table: _Singles | None = None,
        rows: _Parents | None = None,
    ) -> None: ...

class Regressions:
    def __init__(self, network: LogisticNet, predictors: _Singles, codes: _Codes) -> None: ...
    def log_emissions(self, begin: int, end: int) -> _Floats: ...
    def newton_steps(
        self,
        begin: int,
        end: int,
        posteriors: _Singles,
        precision: _Floats,
        steps: _Floats,
        exact: bool,
    ) -> _Floats: ...

class Flips:
    def __init__(
        self,
        network: LogisticNet,
        codes: _Codes,
        firsts: _Bytes,
        odds: _Floats,
        posteriors: _Floats,
    ) -> None: ...
    def leave_one_out(
        self, transitions: _Floats, filtered: _Floats, future: _Floats
    ) -> _Floats: ...
    def redraw(self, states: _Ints, places: _Ints, uniforms: _Floats) -> _Floats: ...

def add_ar1(
    noise: _Singles,
    renewals: _Singles,
    firsts: _Bytes,
    renews: _Bytes,
    state: _Floats,
    persistence: _Floats,
    slow_share: float,
    slow_persistence: float,
) -> None: ...

TAIL_PROBABILITIES: _Floats

def draw_normals(words: NDArray[np.uint32], quantiles: _Singles, out: _Singles) -> None: ...
def correlate_blocks(
    noise: _Singles, stations: _Ints, sizes: _Ints, weights: _Singles, seasons: _Ints
) -> None: ...
def sum_lagged(values: _Singles | _Floats, firsts: NDArray[np.uint8]) -> _Floats: ...
def greatest_stretch(gains: _Singles | _Floats) -> tuple[int, int, float]: ...
def sum_partners(
    values: _Singles, is_read: NDArray[np.uint8], partners: _Ints, weights: _Singles
) -> _Singles: ...
def rescale_scores(noise: _Singles, scales: _Singles, table: _Singles) -> None: ...
def add_drizzle(
    mm: _Floats,
    wet: _Codes,
    classes: _Ints,
    uniforms: NDArray[np.uint16],
    probability: _Singles,
    amounts: _Floats,
) -> None: ...

class WetPattern:
    def __init__(
        self, wet: _Codes, firsts: _Bytes, neighbors: NDArray[np.int32], weights: _Singles
    ) -> None: ...
    def features(self, station: int) -> _Singles: ...
    def add_scores(self, scores: _Singles, slopes: _Singles, first: int = 0) -> None: ...

def look_up_amounts(
    mm: _Floats | _Singles,
    scores: _Singles,
    wet: _Codes,
    days: _Ints,
    table: _Singles,
    scale: _Singles,
    lowest: float,
    step: float,
    threshold: float,
    ceiling: float,
    resolution: _Floats | None = None,
) -> None: ...

BEFORE: int
AFTER: int
FADES: tuple[float, float]

def weigh_series(
    series: _Singles,
    sources: _Parents,
    lags: _Parents,
    weights: _Singles,
    months: _Ints,
    out: _Singles,
) -> None: ...
def gather_terms(
    series: _Singles, sources: _Parents, lags: _Parents, days: _Ints, terms: _Singles
) -> None: ...
def fade_series(series: _Singles, fading: _Singles) -> None: ...
def run_network(
    series: _Singles,
    sources: _Parents,
    lags: _Parents,
    weights: _Singles,
    months: _Ints,
    picks: NDArray[np.uint16],
    noise: _Singles,
) -> None: ...
def look_up_quantiles(scores: _Singles, tables: _Singles, months: _Ints, reach: float) -> None: ...
def keep_apart(highs: _Singles, lows: _Singles, knees: _Singles, least: float) -> None: ...
def round_hundredths(values: _Singles, low: float, high: float, out: _Floats) -> None: ...
