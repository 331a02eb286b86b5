"""Whole jobs, from an order to a folder of checked files."""
