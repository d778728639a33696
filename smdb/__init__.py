"""A strong-motion database: accelerograms and felt intensities in SQL, with processing and simulation."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from smdb.core.errors import Note, SmdbError
from smdb.core.version import __version__

if TYPE_CHECKING:
    from smdb.api import Database, open
    from smdb.api.demo import demo
    from smdb.api.result import Result
    from smdb.api.streams import clean, read
    from smdb.gmpe.predictors import Predictors
    from smdb.signal.response import response_spectrum, rotd
    from smdb.web.server import serve

# Loaded on first use, so that `smdb --help` does not wait for Numba or ObsPy.
_HOMES = {
    "Database": "smdb.api",
    "Predictors": "smdb.gmpe.predictors",
    "Result": "smdb.api.result",
    "clean": "smdb.api.streams",
    "demo": "smdb.api.demo",
    "open": "smdb.api",
    "read": "smdb.api.streams",
    "response_spectrum": "smdb.signal.response",
    "rotd": "smdb.signal.response",
    "serve": "smdb.web.server",
}

__all__ = [
    "Database",
    "Note",
    "Predictors",
    "Result",
    "SmdbError",
    "__version__",
    "clean",
    "demo",
    "open",
    "read",
    "response_spectrum",
    "rotd",
    "serve",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'smdb' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
