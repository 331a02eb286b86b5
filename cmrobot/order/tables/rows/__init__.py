"""What the cells of a row say."""
