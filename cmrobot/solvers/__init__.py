"""Which volumes fulfil an order: arithmetic only, with no files and no robots."""
