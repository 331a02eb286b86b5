"""What was asked: the order file, its table of sources, and the two resolved into frozen data."""
