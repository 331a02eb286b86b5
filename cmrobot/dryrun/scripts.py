"""What a generated script tells its operator, and where in it something happened."""

import inspect
import traceback

from cmrobot.plan.ledger import Ledger
from cmrobot.robots.manual_steps import SHAKE_TO_MIX


def heed(ledger: Ledger, message: str) -> None:
    """The operator is taken to do as a pause tells them."""
    if message.startswith(SHAKE_TO_MIX):
        for plate in (plate for plate in ledger.plan.plates if f"'{plate.name}'" in message):
            for address in ledger.wells_on(plate.name, plate.labware):
                ledger.shake(address)
    elif "dissolve" in message:
        ledger.wait()


def explain(error: BaseException) -> str:
    """A protocol has its own copy of the runtime's Stop, whose arguments are lines."""
    name = type(error).__name__
    return " ".join(map(str, error.args)) if name == "Stop" else f"{name}: {error}"


def running_line(file: str) -> str:
    lines, frame = [], inspect.currentframe()
    while frame is not None:
        if frame.f_code.co_filename == file:
            lines.append(frame.f_lineno)
        frame = frame.f_back
    return _place(file, lines[::-1])


def failing_line(file: str, error: BaseException) -> str:
    if isinstance(error, SyntaxError) and error.filename == file and error.lineno:
        return _place(file, [error.lineno])
    frames = traceback.extract_tb(error.__traceback__)
    return _place(file, [frame.lineno for frame in frames if frame.filename == file and frame.lineno])


def _place(file: str, lines: list[int]) -> str:
    """The outermost line, which is in `run`: the inner ones are the same helpers for every step."""
    return f"{file}, line {lines[0]}" if lines else file
