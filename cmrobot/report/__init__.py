"""Results for people: terminal tables and the operator's page."""
