"""Figures of result tables, and the report. They need the extra ``plot``.

Each figure takes an optional Matplotlib axes as `ax`, and gives back the axes that it drew on.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
