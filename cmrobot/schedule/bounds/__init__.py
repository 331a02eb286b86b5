"""What counting alone shows: the batches that must run, how soon the work can end, and why it cannot."""
