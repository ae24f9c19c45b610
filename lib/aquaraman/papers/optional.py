"""Packages that only a paper's notebook needs, and that some computers cannot load."""

from importlib import import_module


def missing(package: str) -> str:
    """A sentence on why a `package` cannot be used here; empty if it can."""
    try:
        import_module(package)
    except Exception as error:  # xgboost raises an error of its own where macOS lacks libomp
        if isinstance(error, ModuleNotFoundError) and error.name == package:
            return f"`{package}` is not installed."
        cause = next((line.strip() for line in str(error).splitlines() if line.strip()), "")
        return f"`{package}` is installed, but does not load ({type(error).__name__}: {cause})."
    return ""
