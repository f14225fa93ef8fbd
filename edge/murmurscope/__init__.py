"""Screen heart sounds for murmurs. Not a certified medical device.

The names in `__all__` are the whole public API; every submodule is internal.
"""

import os
from importlib import import_module
from typing import TYPE_CHECKING

from murmurscope.errors import MurmurscopeError

if TYPE_CHECKING:
    from murmurscope.analysis.decision.finding import Finding, PatientFinding, Verdict
    from murmurscope.screening.screener import Screener
    from murmurscope.screening.stream import Stream

__version__ = "0.4.0"
__all__ = ["Finding", "MurmurscopeError", "PatientFinding", "Screener", "Stream", "Verdict"]

# onnxruntime stores a device ID and reports to its maker, unless this is set when it loads. Here it
# comes before every import of it, the lab's and its converters' included.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"


def __getattr__(name: str) -> object:
    # Deferred, so that a command can set BLAS's thread count before NumPy loads.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    is_screening = name in ("Screener", "Stream")
    module = f"screening.{name.lower()}" if is_screening else "analysis.decision.finding"
    return getattr(import_module(f"{__name__}.{module}"), name)
