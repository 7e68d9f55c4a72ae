"""What only programs and notebooks written for earlier releases still need.

`moved` says where each released name lives now. The other modules here hold the names that
nothing else uses any longer. New code imports none of this.
"""

import sys

from ventcel_core.released.finder import MovedModules


def keep_importable() -> None:
    """Let every released import path resolve."""
    if not any(isinstance(finder, MovedModules) for finder in sys.meta_path):
        sys.meta_path.insert(0, MovedModules())
