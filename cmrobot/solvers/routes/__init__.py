"""Routing: each well of stock with all its uses at once. docs/architecture.md says how the modules stand together."""
