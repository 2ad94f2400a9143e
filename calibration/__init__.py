"""Fits and their stored records. No device I/O."""
