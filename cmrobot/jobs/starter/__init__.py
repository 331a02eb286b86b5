"""A first order for a table."""

from cmrobot.jobs.starter.draft import Draft, draft_order

__all__ = ["Draft", "draft_order"]
