"""Orders whose destinations draw on each other, or are made by several robots."""
