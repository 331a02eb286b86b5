"""What every other package shares: errors, units, wells, text and files."""
