"""Recordings and radios, as timed blocks of samples."""
