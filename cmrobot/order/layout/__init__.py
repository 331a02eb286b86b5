"""Laying out: every kind of request becomes rows of one table of wanted wells. Nothing here knows of stocks or tips."""
