"""A plan becomes a program for one robot: heads, tips and sites."""
