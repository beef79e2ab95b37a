"""Segments to warnings: reassembly, text and area (TS 23.041). Nothing here needs a radio."""
