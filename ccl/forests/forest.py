"""The Forest record: one state's graph and tables."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from .._support.checks import distributions, finite_array, first_place
from .._support.limits import MAX_CATEGORIES
from .._support.types import Floats, Parents
from ..data.sizes import Sizes, existing, read_sizes, size_array, unless_equal


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Forest:
    """A distribution over M variables of B categories, each with at most one parent.

    The arrays are checked, copied and read-only.

    Parameters
    ----------
    parent : array_like of int, shape (M,)
        -1 for none, ``u`` for variable u on the same day, ``M + u`` for variable u yesterday
        (or for column u of ``given``).
    table : array_like, shape (M, B, B) or (M, B + 1, B, B)
        ``table[v, a, b]`` is P(v = b | parent = a); a root's rows equal ``marginal[v]``.
        In a persistent forest it is ``table[v, own, a, b]``, where ``own`` is v's value
        yesterday, or B if that is unknown.
    marginal : array_like, shape (M, B)
        P(v = b). It replaces the table where a parent yesterday is unknown.
    information : array_like, shape (M,), optional
        Mutual information of each variable's link to its parent, in nats.
    sizes : list of int, optional
        The number of categories of each variable, and then of each column of ``given`` if there
        is one. The largest is B, and a value beyond its variable's size has probability 0. Rows
        for values that a parent cannot have are distributions too, but are never used. It is kept
        as a tuple, or as None if all are B.

    Examples
    --------
    >>> import ccl
    >>> table = [[[0.7, 0.3], [0.7, 0.3]], [[0.9, 0.1], [0.4, 0.6]]]
    >>> ccl.Forest([-1, 0], table, marginal=[[0.7, 0.3], [0.75, 0.25]]).edges()
    [(0, 1)]
    """

    parent: Parents
    table: Floats
    marginal: Floats
    information: Floats | None
    sizes: Sizes | None = None

    def __init__(
        self, parent: Any, table: Any, marginal: Any, information: Any = None, sizes: Any = None
    ) -> None:
        parent = _check_parent(parent)
        size = len(parent)
        marginal = distributions("marginal", marginal, (size, None))
        table = distributions("table", table)
        _check_table(parent, table, marginal)
        if information is not None:
            information = finite_array("information", information, (size,))
        if sizes is not None:
            sizes = _check_sizes(sizes, parent, table, marginal)
        self._freeze(parent, table, marginal, information, sizes)

    @classmethod
    def _unchecked(cls, *arrays: Any, sizes: Sizes | None) -> Forest:
        """Build a forest that EM has just made."""
        forest = object.__new__(cls)
        forest._freeze(*(array.copy() for array in arrays), sizes)
        return forest

    def _freeze(self, *arrays: Any) -> None:
        for field, array in zip(fields(self), arrays, strict=True):
            if isinstance(array, np.ndarray):
                array.flags.writeable = False
            object.__setattr__(self, field.name, array)

    @property
    def n_variables(self) -> int:
        """M, the number of variables."""
        return len(self.parent)

    @property
    def n_categories(self) -> int:
        """B, the number of categories: the largest, if the variables have `sizes`."""
        return int(self.marginal.shape[1])

    @property
    def persistent(self) -> bool:
        """Whether every variable also depends on its own yesterday."""
        return self.table.ndim == 4

    @property
    def n_parameters(self) -> int:
        """The number of free probabilities. The marginals follow from these, and do not count."""
        values: Any = self.n_categories
        rows = values
        if (sizes := size_array(self.sizes, self.n_variables)) is not None:
            values, rows = sizes[: self.n_variables].astype(int), sizes[self.parent]
        n_slices = values if self.persistent else 1
        return int((np.where(self.parent < 0, 1, rows) * (values - 1) * n_slices).sum())

    def edges(self) -> list[tuple[int, int]]:
        """List the links.

        Returns
        -------
        list of (int, int)
            The (parent, child) pairs, with parents numbered as in `parent`.
        """
        return [(u, v) for v, u in enumerate(self.parent.tolist()) if u >= 0]

    def to_networkx(self, names: Sequence[str] | None = None) -> Any:
        """Return the forest as a ``networkx.DiGraph``.

        Parameters
        ----------
        names : sequence of str, optional
            Stored as each node's ``name``, for example a model's ``feature_names_in_``.

        Returns
        -------
        networkx.DiGraph
            Nodes are numbered as in `parent` and carry ``variable`` and ``lag`` (1 for
            yesterday). Edges carry ``information`` where it is known.
        """
        try:
            import networkx
        except ImportError as error:
            raise ImportError("to_networkx needs networkx: pip install networkx") from error
        size = self.n_variables
        graph = networkx.DiGraph()
        for node in sorted({*range(size), *self.parent[self.parent >= size].tolist()}):
            variable = node if node < size else node - size
            graph.add_node(node, variable=variable, lag=int(node >= size))
            if names is not None and variable < len(names):
                graph.nodes[node]["name"] = names[variable]
        for u, v in self.edges():
            graph.add_edge(u, v)
            if self.information is not None:
                graph.edges[u, v]["information"] = float(self.information[v])
        return graph

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Forest) and all(
            np.array_equal(array, vars(other)[name]) for name, array in vars(self).items()
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return Forest, tuple(vars(self).values())

    def __repr__(self) -> str:
        size, fewest = self.n_variables, f"{min(self.sizes)} to " if self.sizes else ""
        return (
            f"<Forest of {size} variables and {fewest}{self.n_categories} categories: "
            f"{len(self.edges())} edges, {np.count_nonzero(self.parent >= size)} from yesterday>"
        )


def _check_parent(values: Any) -> Parents:
    parent = finite_array("parent", values, (None,))
    size = len(parent)
    if size == 0:
        raise ValueError("parent is empty; a forest needs at least one variable")
    if (wrong := (parent < -1) | (parent >= 2**31) | (parent != np.floor(parent))).any():
        (v,) = first_place(wrong)
        raise ValueError(f"parent[{v}] is {parent[v]:g}; it must be -1 or a variable's number")
    # Find cycles by pointer doubling; the roots' parent is one extra node.
    ancestor = np.append(np.where((parent >= 0) & (parent < size), parent, size), size).astype(int)
    for _ in range(size.bit_length()):
        ancestor = ancestor[ancestor]
    if (ancestor != size).any():
        v = ancestor[ancestor != size][0]
        raise ValueError(f"parent has a cycle: variable {v} is its own ancestor")
    return parent.astype(np.int32)


def _check_table(parent: Parents, table: Floats, marginal: Floats) -> None:
    size, categories = marginal.shape
    if not 2 <= categories <= MAX_CATEGORIES:
        raise ValueError(f"marginal has {categories} categories; give 2 to {MAX_CATEGORIES}")
    plain = (size, categories, categories)
    persistent = (size, categories + 1, categories, categories)
    if table.shape not in (plain, persistent):
        raise ValueError(f"table must have shape {plain} or {persistent}, not {table.shape}")
    slices = table.reshape(size, -1, categories, categories)
    uneven = np.abs(slices - slices[:, :, :1]).max(axis=(1, 2, 3))
    unlike = np.abs(slices[:, -1, 0] - marginal).max(axis=1)
    if (wrong := (parent < 0) & (np.maximum(uneven, unlike) > 1e-6)).any():
        (v,) = first_place(wrong)
        raise ValueError(f"variable {v} has no parent, so table[{v}] must repeat marginal[{v}]")


def _check_sizes(values: Any, parent: Parents, table: Floats, marginal: Floats) -> Sizes | None:
    sizes, (size, categories) = read_sizes("sizes", values), marginal.shape
    if len(sizes) < size:
        raise ValueError(f"sizes has {len(sizes)} entries, but there are {size} variables")
    if max(sizes) != categories:
        raise ValueError(f"the largest of sizes is {max(sizes)}, but marginal has {categories}")
    if (wrong := parent >= (len(sizes) if len(sizes) > size else 2 * size)).any():
        (v,) = first_place(wrong)
        raise ValueError(f"parent[{v}] is {parent[v]}, a column that sizes has no entry for")
    absent = ~existing(sizes[:size], categories)
    for name, array in (("marginal", marginal), ("table", table)):
        wrong = (array.reshape(size, -1, categories) > 0) & absent[:, None]
        if wrong.any():
            place = first_place(wrong.reshape(array.shape))
            raise ValueError(
                f"{name}{list(place)} is {array[place]}, but variable {place[0]} has "
                f"{sizes[place[0]]} categories; it must be 0"
            )
    return unless_equal(sizes)
