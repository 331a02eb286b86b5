"""From a table of compounds and an order to a checked liquid-handling protocol."""
