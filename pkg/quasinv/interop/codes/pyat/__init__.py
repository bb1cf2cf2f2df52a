"""Accelerator Toolbox."""
