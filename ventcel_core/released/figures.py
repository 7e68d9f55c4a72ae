"""The book's figure modules, as a package whose name no `figures` of the user's own can hide."""

from ventcel_core.book.sources import packaged_sources

__path__ = [str(packaged_sources() / "notebooks" / "figures")]
