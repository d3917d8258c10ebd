"""Maximum-entropy models of cell populations in continuous culture.

Fernandez-de-Cossio-Diaz and Mulet, PLOS Comput Biol 15(2) e1006823, 2019.

The names in `__init__.pyi` are the public interface. Each loads on first use, so that a script pays
only for the libraries that it needs.
"""

import lazy_loader

from . import _moved  # noqa: F401  (it registers the old paths)

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__all__.remove("__version__")
