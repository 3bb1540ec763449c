"""Livestock demography: the structure, growth and offtake of any number of herds.

The public interface is `__all__` here and in `gleamherd.testing`. Names are imported when first
used, so that the command line starts quickly; `__init__.pyi` says where each is.
"""

import lazy_loader

from gleamherd.version import __version__ as __version__

_load, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    if name in __all__:
        return _load(name)
    from gleamherd.names import no_such_name

    raise no_such_name(name, __all__)
