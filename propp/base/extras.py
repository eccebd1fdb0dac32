"""This module imports the libraries that only some features need."""

from importlib import import_module
from typing import Any

from propp.errors import InputError


def extra(module: str, name: str, purpose: str) -> Any:
    """Import a module that comes with the package's extra of this name."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"{purpose} needs {module.partition('.')[0]}: in propp's folder, run pip install '.[{name}]'"
        ) from None
