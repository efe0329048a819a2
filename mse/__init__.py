"""Management strategy evaluation: run operating models × procedures, and judge the results.

The names in ``__all__`` are the public interface. They load on first use, so that the command
line starts quickly.
"""

import lazy_loader

from mse.support.version import __version__ as __version__

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
