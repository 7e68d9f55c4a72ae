"""Whether the steps follow the solution, judged from what they compute anyway."""

from ventcel_core.arrays import Floats
from ventcel_core.exceptions import SolveError
from ventcel_core.notes import note

_POOR = 0.05
_LOST = 0.5


def blow_up(t: float, cause: str) -> SolveError:
    return SolveError(
        f"The solution blows up at t = {t:.6g}, or the steps are too long for it. {cause} Take "
        "more steps: if that time stays, the equation may have no solution beyond it."
    )


class Watch:
    """Keeps a few numbers and one vector. Sizes are in the maximum norm."""

    def __init__(self, initial: Floats, order: int) -> None:
        self.largest, self._order = _size(initial), order
        self._miss: Floats | None = None
        self._errors = self._changes = self._recent = 0.0
        self._has_lagged = False

    def is_surprised(self, miss: Floats) -> bool:
        """Whether u − w is large enough for the reaction at w to differ much from that at u."""
        return _size(miss) > _POOR * self.largest

    def check_lag(self, t: float, u: Floats, lag: float) -> None:
        """`lag` is by how much u would change if the reaction were taken at u itself."""
        self.largest = max(self.largest, _size(u))
        if lag > _LOST * self.largest:
            raise blow_up(t, f"Its values have reached {_size(u):.3g}.")
        if lag > _POOR * self.largest and not self._has_lagged:
            self._has_lagged = True
            note(
                f"At t = {t:.6g} the steps are too long for the terms that depend on the solution, "
                "so the result may be wrong, or a blow-up near. Take more steps."
            )

    def record(self, u: Floats, previous: Floats, miss: Floats, counts: bool) -> None:
        """u − w is the q-th difference of u. A step errs by the next difference, over q + 1."""
        if counts and self._miss is not None:
            self._errors += _size(miss - self._miss) / (self._order + 1)
            self._changes += _size(u - previous)
            self._recent = max(self._recent, _size(u))
        self._miss = miss

    def conclude(self) -> None:
        if self._errors > max(_POOR * self._changes, 1e-3 * self._recent):
            note(
                "The steps are too long to follow the solution: in the second half of the run "
                f"they err by about {self._errors / self._changes:.0%} of its change. Take more "
                "steps."
            )


def _size(values: Floats) -> float:
    return float(max(values.max(), -values.min()))
