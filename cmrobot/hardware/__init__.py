"""Decks and labware as data."""
