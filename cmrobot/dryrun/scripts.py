"""Where in a generated script something happened."""

import inspect
import traceback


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
