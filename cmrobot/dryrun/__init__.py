"""Dry runs: what was written is executed or read back, and checked on the ledger."""
