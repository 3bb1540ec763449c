"""Any square matrices with no negative entry, reducible and periodic ones too (Caswell 2001)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csgraph

from gleamherd.errors import InputError, check_number
from gleamherd.herd.arguments import Batch, within
from gleamherd.lefkovitch.classes.births import warn_of_births
from gleamherd.lefkovitch.classes.options import MAX_CLASSES, MAX_STEPS
from gleamherd.lefkovitch.classes.overflow import warn_of_infinite_stock
from gleamherd.lifecycle.loops import damping_ratio, entry_responses
from gleamherd.runtime.arrays import Bools, Floats, Ints

MATRIX_STATUSES = ("ok", "reducible", "periodic", "no_steady_state")
#: Roots that differ by less than this share are the same.
TIE = 1e-10


@dataclass(frozen=True)
class MatrixAnalysis:
    """The long run of each matrix, per step. NaN marks what does not exist.

    Attributes:
        lambda_: The dominant root.
        structure: The stable shares of the classes.
        reproductive_value: Scaled so that the first that is not zero is 1.
        sensitivity, elasticity: Of λ, to each entry.
        net_reproductive_rate: The dominant root of the next-generation matrix.
        generation_time: ``ln R0 / ln λ``, in steps.
        damping_ratio: λ over the next largest modulus.
        status: ``ok``; ``reducible`` if some class does not lead to some other; ``periodic`` if
            the stock circles the structure for ever; ``no_steady_state`` if λ is 0, or is the
            root of two separate groups of classes.
    """

    lambda_: Floats
    structure: Floats
    reproductive_value: Floats
    sensitivity: Floats
    elasticity: Floats
    net_reproductive_rate: Floats
    generation_time: Floats
    damping_ratio: Floats
    status: NDArray[np.str_]


def analyse_matrices(
    matrices: ArrayLike, fecundity_mask: ArrayLike | None = None
) -> MatrixAnalysis:
    """Analyse one matrix, or a batch ``(..., classes, classes)``: next stock = matrix @ stock.

    Args:
        fecundity_mask: A matrix whose entries other than 0 (or False) mark the births. By default
            they are the entries above the diagonal. It bears only on the net reproductive rate
            and the generation time.

    Warns:
        InputWarning: If there are then no births, or the survivals from a class sum above 1.
            Without a mask, also if births fall outside the first row.
    """
    given = square_matrices(matrices)
    mask = births_mask(fecundity_mask, given.shape[-1])
    marked = fecundity_mask is not None
    warn_of_births(given.reshape(-1, *mask.shape), mask, "fecundity_mask", marked=marked)
    return measure_matrices(given, mask)


def measure_matrices(given: Floats, mask: Bools) -> MatrixAnalysis:
    """`analyse_matrices` of sound matrices, without its warning."""
    flat = given.reshape(-1, *mask.shape)
    births = flat * mask
    root, right, left, status = dominant_vectors(flat)
    with np.errstate(all="ignore"):
        right /= right.sum(axis=1, keepdims=True)
        left /= np.take_along_axis(left, np.argmax(left > 0, axis=1)[:, None], axis=1)
        sensitivity, elasticity = entry_responses(flat, root, right, left)
        r0 = _net_reproductive_rate(flat - births, births)
        at_one = root / (sensitivity * births).sum(axis=(1, 2))  # The limit of the ratio below.
        time = np.where(np.abs(root - 1) < 1e-8, at_one, np.log(r0) / np.log(root))
    time[~(np.isfinite(time) & (time > 0))] = np.nan
    results = root, right, left, sensitivity, elasticity, r0, time, damping_ratio(flat)
    *numbers, names = Batch(given[..., 0, 0]).restore(*results, np.take(MATRIX_STATUSES, status))
    return MatrixAnalysis(*numbers, status=names)  # type: ignore[misc, arg-type]


def dominant_roots(matrices: Floats) -> tuple[Floats, Floats]:
    """λ and the stable structure of each."""
    given = square_matrices(matrices)
    found = measure_matrices(given, births_mask(None, given.shape[-1]))
    return found.lambda_, found.structure


def dominant_vectors(matrices: Floats) -> tuple[Floats, Floats, Floats, Ints]:
    """Each matrix's root, unscaled right and left vectors, and index in `MATRIX_STATUSES`."""
    root, status = np.empty(len(matrices)), np.empty(len(matrices), np.int64)
    right, left = np.empty((2, *matrices.shape[:2]))
    patterns, pattern_of = np.unique(matrices > 0, axis=0, return_inverse=True)
    for i, pattern in enumerate(patterns):
        some = pattern_of.ravel() == i
        root[some], right[some], left[some], status[some] = _dominant(matrices[some], pattern)
    return root, right, left, status


def scale_matrices(matrices: ArrayLike, lambda_: ArrayLike) -> Floats:
    """Each matrix times the number that makes its dominant root `lambda_`."""
    given = square_matrices(matrices)
    root = dominant_roots(given)[0]
    if np.any(root == 0):
        raise InputError("A matrix whose dominant root is 0 cannot be scaled to another.")
    wanted = within("lambda_", lambda_, gt=0)
    Batch(np.asarray(root), wanted)  # Refuses batches of different shapes.
    return given * np.asarray(wanted / root)[..., None, None]


def project_matrices(matrices: ArrayLike, stock: ArrayLike, steps: int | None = None) -> Floats:
    """The stock at the start and after each step, ``(..., steps + 1, classes)``.

    With `steps`, each matrix is applied that many times. Without, the matrices are
    ``(..., steps, classes, classes)``, one for each step.

    Warns:
        SteadyStateWarning: If the stock grows too large to count.
    """
    given, start = square_matrices(matrices), within("stock", stock, ge=0)
    if steps is not None:
        check_number("steps", steps, whole=True, ge=0, le=MAX_STEPS)
        shape = (*given.shape[:-2], int(steps), *given.shape[-2:])
        given = np.broadcast_to(given[..., None, :, :], shape)
    elif given.ndim < 3:
        raise InputError("Give steps, or a matrix for each step.")
    if start.shape[-1:] != given.shape[-1:]:
        raise InputError(f"stock has the shape {start.shape}, but must end in {given.shape[-1]}.")
    batch = Batch(np.empty(given.shape[:-3]), start[..., 0]).shape
    stocks = [np.broadcast_to(start, (*batch, start.shape[-1]))]
    with np.errstate(over="ignore", invalid="ignore"):
        for matrix in np.moveaxis(given, -3, 0):
            stocks.append(np.matvec(matrix, stocks[-1]))
    warn_of_infinite_stock(found := np.stack(stocks, axis=-2))
    return found


def square_matrices(matrices: ArrayLike, name: str = "matrices") -> Floats:
    """`matrices` as an array, if they are square and have no negative entry."""
    given = within(name, matrices, ge=0)
    if given.ndim < 2 or given.shape[-1] != given.shape[-2] or not given.size:
        raise InputError(f"{name} has the shape {given.shape}, but must be square.")
    check_number("the number of classes", given.shape[-1], le=MAX_CLASSES)
    return given


def births_mask(mask: ArrayLike | None, classes: int) -> Bools:
    """Which entries are births: those that `mask` marks, or else those above the diagonal."""
    if mask is None:
        return np.triu(np.ones((classes, classes), bool), 1)
    given = within("fecundity_mask", mask)
    if given.shape != (classes, classes):
        raise InputError(f"fecundity_mask has the shape {given.shape}, but must match the matrix.")
    return np.asarray(given != 0)


def _dominant(matrices: Floats, pattern: Bools) -> tuple[Floats, Floats, Floats, Floats]:
    """Root, right and left vectors and status, of matrices that are zero in the same places.

    Within a group of classes that all lead to one another the root is simple, and so accurate.
    """
    count, group_of = csgraph.connected_components(pattern, connection="strong")
    groups = [np.flatnonzero(group_of == group) for group in range(count)]
    roots = np.column_stack([spectral_radius(matrices[:, g[:, None], g]) for g in groups])
    root, top = roots.max(axis=1), roots.argmax(axis=1)
    alone = (root > 0) & ((roots >= root[:, None] * (1 - TIE)).sum(axis=1) == 1)

    def vector(transposed: bool) -> Floats:
        values, vectors = np.linalg.eig(matrices.mT if transposed else matrices)
        nearest = np.abs(values - root[:, None]).argmin(axis=1)
        found = np.abs(vectors[np.arange(len(root)), :, nearest])
        # Where the dominant group does not reach, only rounding errors stand.
        graph = pattern if transposed else pattern.T
        steps = csgraph.shortest_path(graph.copy(), unweighted=True, indices=[g[0] for g in groups])
        return np.where(alone[:, None], found * np.isfinite(steps)[top], np.nan)

    periodic = np.array([_period(pattern[g[:, None], g]) > 1 for g in groups])[top]
    status = np.where(alone, np.where(periodic, 2, count > 1), 3)
    return root, vector(False), vector(True), status


def _period(pattern: Bools) -> int:
    """The greatest common divisor of the lengths of all loops, in an irreducible pattern."""
    level = csgraph.shortest_path(pattern.copy(), unweighted=True, indices=0).astype(np.int64)
    origin, target = np.nonzero(pattern)
    return int(np.gcd.reduce(level[origin] + 1 - level[target]))


def spectral_radius(matrices: Floats) -> Floats:
    """The largest modulus among each matrix's roots."""
    return np.asarray(np.abs(np.linalg.eigvals(matrices)).max(axis=-1))


def _net_reproductive_rate(survival: Floats, births: Floats) -> Floats:
    mortal = spectral_radius(survival) < 1 - 1e-12
    identity = np.eye(survival.shape[-1])
    lifetime = np.linalg.solve(identity - survival * mortal[:, None, None], births)
    return np.where(mortal, spectral_radius(np.asarray(lifetime)), np.nan)
