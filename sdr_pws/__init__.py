"""Receive LTE public warnings with a software-defined radio."""

__version__ = "0.1.0"
