"""The device-neutral plan, where its wells lie, and the ledger that checks it."""
