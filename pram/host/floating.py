"""Whether NumPy has been asked to raise floating-point errors, as by `np.errstate`."""

from collections.abc import Callable
from contextvars import Context, ContextVar

import numpy as np


def _settings_getter(numpy: object) -> Callable[[], object]:
    """A quick way to see that the settings are still NumPy's defaults.

    NumPy keeps them in a private variable. Asking `np.geterr` at every operation is a fifth
    slower, and is what happens if that variable is gone: then no two answers are the same object.
    """
    umath = getattr(getattr(numpy, "_core", None), "umath", None)
    variable = getattr(umath, "_extobj_contextvar", None)
    return variable.get if isinstance(variable, ContextVar) else object


error_settings = _settings_getter(np)
DEFAULT_SETTINGS = Context().run(error_settings)


def raises_floating_errors() -> bool:
    return error_settings() is not DEFAULT_SETTINGS and "raise" in np.geterr().values()
