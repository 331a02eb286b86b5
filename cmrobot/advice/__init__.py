"""What to change in an order or its stock, found by solving it again."""
