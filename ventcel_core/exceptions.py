"""The one family of exceptions. Each message gives the cause, then the remedy."""


class VentcelError(Exception):
    """Base of every error that the package raises on purpose."""


class InputError(VentcelError, ValueError):
    """The input cannot be used as given. The command exits with status 2."""


class ProjectionError(InputError):
    """A point has no unique closest point on the boundary, or it was not found."""


class SolveError(VentcelError, RuntimeError):
    """A solve or a check failed on valid input. The command exits with status 1."""


class AccuracyWarning(RuntimeWarning):
    """A result may be poor. The same sentence is among the result's `notes`."""
