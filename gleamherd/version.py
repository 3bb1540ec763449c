"""The version, apart from the package so that the build and `--version` import nothing."""

__version__ = "0.7.0"
