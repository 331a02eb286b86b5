"""From sheets to tables, whether they are listed or drawn as plates."""
