"""One pure function for each output format."""
