"""The outer layer: it places demand after demand, then hands the core one window at a time."""
