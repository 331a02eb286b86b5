"""`report.html`: one self-contained page for the operator.

What an operator must read is HTML text. The maps, the bars and the slider are drawn in the browser from the ledger.
"""

from cmrobot.report.page.batch import batch_page
from cmrobot.report.page.run import run_page
from cmrobot.report.page.verdict import coming_after

__all__ = ["batch_page", "coming_after", "run_page"]
