"""The optional packages, and what to tell a user who lacks one or has too old a version."""

from __future__ import annotations

import importlib
import importlib.metadata
import importlib.util
import re
from typing import Any, NamedTuple

from lassomagic.errors import UnsupportedError


class Extra(NamedTuple):
    """A package under the name that pip knows, with the oldest version that is tested."""

    distribution: str
    oldest: str
    parts: str = ""


# By the name that imports each. A test holds these versions to those in pyproject.toml.
EXTRAS = {
    "dask": Extra("dask", "2024.8", "[dataframe]"),
    "joblib": Extra("joblib", "1.4"),
    "openpyxl": Extra("openpyxl", "3.1"),
    "pyarrow": Extra("pyarrow", "15"),
    "pyreadstat": Extra("pyreadstat", "1.3.3"),
    "python_calamine": Extra("python-calamine", "0.3"),
    "rdata": Extra("rdata", "1.0"),
    "sklearn": Extra("scikit-learn", "1.6"),
    "typst": Extra("typst", "0.15"),
}


def import_extra(module: str, purpose: str) -> Any:
    """Import an optional module, or raise an error that says how to install it."""
    package = module.partition(".")[0]
    if lack := lacking(package):
        raise UnsupportedError(f"{purpose} needs {lack}")
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise UnsupportedError(f"{purpose} needs {_missing(EXTRAS[package])}") from error


def lacking(package: str) -> str:
    """Name the package and its install command, or return nothing if it can be used."""
    extra = EXTRAS[package]
    if importlib.util.find_spec(package) is None:
        return _missing(extra)
    try:
        installed = importlib.metadata.version(extra.distribution)
    except importlib.metadata.PackageNotFoundError:
        return ""  # A copy that pip did not install is given the benefit of the doubt.
    if release(installed) >= release(extra.oldest):
        return ""
    needed = f"{extra.distribution} {extra.oldest} or later"
    return f"{needed}, and {installed} is installed: pip install --upgrade {_quoted(extra)}"


def release(version: str) -> tuple[int, ...]:
    """Return the leading numbers of a version, so that versions can be compared."""
    return tuple(map(int, re.findall(r"\d+", version)[:3]))


def _missing(extra: Extra) -> str:
    return f"{extra.distribution}: pip install {_quoted(extra)}"


def _quoted(extra: Extra) -> str:
    return f'"{extra.distribution}{extra.parts}"' if extra.parts else extra.distribution
