"""From bytes to sheets of text."""
