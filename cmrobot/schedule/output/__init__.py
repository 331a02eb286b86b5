"""A schedule for people: words, tables, charts and files."""
