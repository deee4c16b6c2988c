"""Carrying a run on, under larger budgets."""

from typing import Any

from .._evolution import BUDGETS, Settings, Settling, checked_settings
from ._snapshot import Snapshot


def with_new_totals(snapshot: Snapshot, totals: dict[str, Any]) -> Snapshot:
    """A budget whose total is None stays as it is, unless it is spent. So does `tol`."""
    if all(total is None for total in totals.values()):
        raise TypeError(f"extend needs a new total for at least one of {', '.join(BUDGETS)}")
    given = vars(snapshot.settings).copy()
    for name, share in zip(
        BUDGETS, snapshot.settings.shares_used(*snapshot.state.spent), strict=True
    ):
        if totals[name] is not None or share >= 1:
            given[name] = totals[name]
    if snapshot.state.settling.haste >= 1:
        given["tol"] = None
    settings = checked_settings(given)
    for fault in shortfalls(snapshot, settings):
        raise ValueError(f"extend takes a larger total, but {fault}")
    return carried_on(snapshot, settings)


def shortfalls(snapshot: Snapshot, settings: Settings) -> list[str]:
    """The budgets in `settings` that are less than the run had, or has used."""
    n_gen, n_eval, elapsed = snapshot.state.spent
    if snapshot.out:
        n_gen, n_eval = n_gen + 1, n_eval + len(snapshot.out.X)
    faults = []
    for name, used in zip(BUDGETS, (n_gen, n_eval, elapsed), strict=True):
        old, new = getattr(snapshot.settings, name), getattr(settings, name)
        if new and old and new < old:
            faults.append(f"{name} was {old}, and is now {new}")
        elif new and new != old and new < used:
            faults.append(f"{name} is now {new}, while the run has used {round(used, 3)}")
    return faults


def is_extension(old: Settings, new: Settings) -> bool:
    """Whether any of the old budgets is raised or lifted."""
    pairs = ((getattr(old, name), getattr(new, name)) for name in BUDGETS)
    return any(before and (after is None or after > before) for before, after in pairs)


def carried_on(snapshot: Snapshot, settings: Settings) -> Snapshot:
    """The run stands where one with these budgets would, after as much work."""
    state = snapshot.state
    if settings.tol != snapshot.settings.tol:
        state = state._replace(settling=Settling(state.settling.champions[:0]))
    progress = min(max(settings.shares_used(*state.spent, state.settling.haste)), 1.0)
    return snapshot._replace(settings=settings, state=state._replace(progress=progress))
