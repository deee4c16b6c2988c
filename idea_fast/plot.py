"""Pictures of a result, and a page on which to explore it. They need the `plot` extra."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from idea_kernels._conversion import as_floats
from idea_kernels._runtime import Floats, Mask

from ._analysis import read_values
from ._core.result import Population, Result
from ._core.shortlist import outliers
from ._page import explore
from ._support import checks
from ._support.messages import needing

with needing("matplotlib", extra="plot"):
    from matplotlib.axes import Axes
    from matplotlib.collections import LineCollection
    from matplotlib.ticker import MaxNLocator

__all__ = ["convergence", "explore", "parallel_coordinates", "scatter"]

_MEMBERS, _FRONT, _OUTLIERS = "#1f5fa8", "#c9c9c9", "#d9730d"
_MOST_AS_VECTORS = 2000  # More marks than this are rasterised, to keep a PDF or SVG light.
_MOST_IN_LEGEND = 10
_FLAT = 0.1  # of the picture's height: an objective that spans less cannot be read
_MOST_WITH_TICKS = 12  # axes
_ELEVATION = 25  # degrees
_FAR: dict[str, Any] = {"color": _OUTLIERS, "marker": "x", "ls": "", "label": "far off the scale"}


def parallel_coordinates(
    F: Result | Population | ArrayLike,
    *,
    front: ArrayLike | None = None,
    labels: Sequence[str] | None = None,
    normalize: bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a line for each member across the objectives, over the range of the true `front`.

    `normalize` gives each objective its own scale, marked in its own units. By default an array
    is drawn on one scale, and so is a result unless an objective would look flat there.
    """
    may_choose = normalize is None and isinstance(F, Result | Population)
    F, front, names = _check(F, front, labels)
    F, is_far = _clip_outliers(F)
    both = F if front is None else np.vstack((F, front))
    low, span = both.min(axis=0), np.ptp(both, axis=0)
    normalize = normalize or (may_choose and bool(span.min() < _FLAT * np.ptp(both)))
    ax = ax or _new_axes()
    places = np.arange(1, F.shape[1] + 1)
    if normalize:
        if len(places) <= _MOST_WITH_TICKS:
            _mark_own_units(ax, low, span)
        span[span == 0] = 1
        F, front = (F - low) / span, None if front is None else (front - low) / span
    if front is not None:
        band = front.min(axis=0), front.max(axis=0)
        ax.fill_between(
            places, *band, color=_FRONT, alpha=0.5, lw=0, label="range of the true front"
        )
    if is_far.any():
        ax.plot(places[is_far.nonzero()[1]], F[is_far], clip_on=False, **_FAR)
    if front is not None or is_far.any():
        _legend_above(ax)
    # The more lines, the fainter, so that a crowd shows its density.
    crowding = max(len(F) / 100, 1)
    lines = LineCollection(
        list(np.stack(np.broadcast_arrays(places, F), axis=-1)),
        colors=_MEMBERS,
        alpha=max(0.6 * crowding**-0.8, 0.012),
        linewidths=max(0.9 * crowding**-0.2, 0.2),
        rasterized=len(F) > _MOST_AS_VECTORS,
    )
    ax.add_collection(lines)
    ax.autoscale_view()
    ax.set_xticks(places, names, parse_math=False)
    ax.set(xlim=(1, len(places)), ylabel="each on its own scale" if normalize else "value")
    ax.grid(axis="x")
    if sum(map(len, names)) > 60:
        ax.set_xticks(places, names, parse_math=False, rotation=20, ha="right")
    return ax


def _mark_own_units(ax: Axes, low: Floats, span: Floats) -> None:
    ax.set_yticks([])
    backing = {"facecolor": "white", "alpha": 0.75, "lw": 0, "pad": 1}
    for k, (start, size) in enumerate(zip(low, span, strict=True)):
        side = -1 if k == len(low) - 1 else 1
        ticks = np.array(MaxNLocator(5).tick_values(start, start + size) if size else [start])
        for tick in ticks[(start <= ticks) & (ticks <= start + size)]:
            ax.annotate(
                f"{tick:,.10g}",
                (k + 1, (tick - start) / (size or 1)),
                (3 * side, 0),
                textcoords="offset points",
                ha="left" if side > 0 else "right",
                va="center",
                fontsize="x-small",
                bbox=backing,
            )


def scatter(
    F: Result | Population | ArrayLike,
    *,
    front: ArrayLike | None = None,
    objectives: Sequence[int | str] | None = None,
    labels: Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the members in two or three objectives, over the true `front`.

    `objectives` picks the columns, by name or counted from 0. It is needed beyond three.
    """
    F, front, names = _check(F, front, labels)
    n_obj = F.shape[1]
    for name in () if objectives is None else objectives:
        if isinstance(name, str) and name not in names:
            raise ValueError(
                f"objectives has {name!r}, which is none of {', '.join(map(repr, names))}"
            )
    columns = [
        checks.count("objectives", names.index(k) if k in names else k, least=0, most=n_obj - 1)
        for k in (range(n_obj) if objectives is None else objectives)
    ]
    if len(columns) not in (2, 3):
        raise ValueError(
            f"scatter shows 2 or 3 objectives, not {len(columns)}: "
            f"pick them with objectives=, or use parallel_coordinates"
        )
    solid = len(columns) == 3
    axes: Any = ax or _new_axes("3d" if solid else None)
    if solid != (axes.name == "3d"):
        raise ValueError(f"ax must be {len(columns)}-D, to show {len(columns)} objectives")

    F, marks = _clip_outliers(F)
    is_far = np.logical_or.reduce(marks.T[columns])
    # Lines without a stroke, unlike 3-D scatters, are drawn in the order given.
    size = np.clip(45 / np.sqrt(len(F)), 1.2, 5)
    for points, colour, mark, name in (
        (front, _FRONT, 2, "true front"),
        (F[~is_far], _MEMBERS, size, "members"),
    ):
        if points is not None:
            style = {"color": colour, "ms": mark, "mew": 0, "label": name}
            axes.plot(*points.T[columns], "o", rasterized=len(points) > _MOST_AS_VECTORS, **style)
    if is_far.any():
        axes.plot(*F[is_far].T[columns], **_FAR)
    for axis, column in zip("xyz", columns, strict=False):
        getattr(axes, f"set_{axis}label")(names[column], parse_math=False)
    if solid:
        axes.view_init(elev=_ELEVATION, azim=_best_azimuth(F[:, columns]))
        axes.set_box_aspect(None, zoom=0.9)  # Or the labels would be cut off.
    if front is not None or is_far.any():
        for handle in _legend_above(axes).legend_handles:
            handle.set_markersize(5)
    return axes  # type: ignore[no-any-return]


def _best_azimuth(points: Floats) -> int:
    """Return the azimuth from which the points cover most of the picture."""
    low, high = points.min(axis=0) / 2, points.max(axis=0) / 2
    scaled = (points / 2 - low) / np.where(high > low, high - low, 1)
    spread = np.cov(scaled.T, bias=True) + 1e-4 * np.eye(3)

    def area(azimuth: int) -> float:
        turn, tilt = np.radians([azimuth, _ELEVATION])
        sight = np.array([np.cos(turn), np.sin(turn), np.tan(tilt)])
        return float(np.sqrt(sight @ np.linalg.solve(spread, sight)))

    best = max((135, -135, -45), key=area)
    return best if area(best) > 1.2 * area(45) else 45


def convergence(
    run: Result | ArrayLike, *, labels: Sequence[str] | None = None, ax: Axes | None = None
) -> Axes:
    """Draw how a run settled, generation by generation.

    Of a result, it shows each objective's worst (solid) and best (dashed) feasible value, scaled so
    that they end at 1 and 0. Or give it a value for each generation, such as the IGD that a
    callback noted, with its name as the one label.
    """
    if isinstance(run, Result):
        best, worst = run.history.best, run.history.worst
        names = _names(run._schema().objectives if labels is None else labels, best.shape[1])
        span = worst[-1] - best[-1]
        if len(last := run.population.F[read_values("run", run.population).violation == 0]):
            span = np.copysign(np.ptp(_clip_outliers(last)[0], axis=0), span)
        span[span == 0] = 1
        ax = ax or _new_axes()
        generations = np.arange(1, len(best) + 1)
        solid = ax.plot(generations, (worst - best[-1]) / span, lw=1.2)
        for line, values in zip(solid, ((best - best[-1]) / span).T, strict=True):
            ax.plot(generations, values, "--", lw=0.8, color=line.get_color())
        ax.set_yscale("symlog", linthresh=2, linscale=2)
        ax.yaxis.set_major_formatter("{x:g}")
        ax.set_ylabel("worst and best value, scaled to the final range")
        if len(names) <= _MOST_IN_LEGEND:
            for text in ax.legend(solid, names, frameon=False).get_texts():
                text.set_parse_math(False)
    else:
        values = as_floats("run", run)
        if values.ndim != 1:
            raise ValueError(f"run must be a result, or have shape (n_gen,), not {values.shape}")
        name = _names(labels or ["value"], 1)[0]
        ax = ax or _new_axes()
        ax.plot(np.arange(1, len(values) + 1), values, color=_MEMBERS)
        ax.set_yscale("log" if (values > 0).all() else "linear")
        ax.set_ylabel(name, parse_math=False)
    ax.set_xlabel("generation")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    return ax


def _check(
    F: Result | Population | ArrayLike, front: ArrayLike | None, labels: Sequence[str] | None
) -> tuple[Floats, Floats | None, list[str]]:
    given = read_values("F", F)
    if not len(F := given.F[np.isfinite(given.F).all(axis=1)]):
        raise ValueError("F has no rows to show")
    if front is not None:
        front = read_values("front", front, like=given).F
        if front.shape[1] != F.shape[1] or not len(front):
            raise ValueError(f"front must have shape (n, {F.shape[1]}), not {front.shape}")
    names = given.names if labels is None and len(given.names or ()) == F.shape[1] else labels
    return F, front, _names(names, F.shape[1])


def _clip_outliers(F: Floats) -> tuple[Floats, Mask]:
    is_far = outliers(F)
    ordinary = np.where(is_far, np.nan, F)
    return F.clip(np.nanmin(ordinary, axis=0), np.nanmax(ordinary, axis=0)), is_far


def _names(labels: Sequence[str] | None, n: int) -> list[str]:
    if labels is None:
        return [f"f{k + 1}" for k in range(n)]
    if isinstance(labels, str) or len(labels) != n:
        raise ValueError(f"labels must list {n} names, not {labels!r}")
    return [str(label) for label in labels]


def _new_axes(projection: str | None = None) -> Axes:
    from matplotlib import pyplot

    return pyplot.figure(layout="constrained").add_subplot(projection=projection)


def _legend_above(ax: Axes) -> Any:
    return ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False)
