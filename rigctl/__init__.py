"""rigctl runs an accelerated life test and stops it when the statistics allow."""

__version__ = "0.1.0"
