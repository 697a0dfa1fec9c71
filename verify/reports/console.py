"""How text reaches the terminal."""

import sys

from rich.console import Console, RenderableType
from rich.text import Text

from verify.reports.escapes import visible

PIPE_WIDTH = 120


def text(content: str, style: str = "") -> Text:
    """What a user wrote is shown as it is: never read as markup, and never sent as a control code."""
    return Text(visible(content), style)


def console(*, stderr: bool = False) -> Console:
    on_terminal = (sys.stderr if stderr else sys.stdout).isatty()
    return Console(stderr=stderr, width=None if on_terminal else PIPE_WIDTH, highlight=False, markup=False)


def print_block(screen: Console, block: RenderableType) -> None:
    """Prints a table or an indented paragraph without the spaces that would pad its lines."""
    for segments in screen.render_lines(block, pad=False):
        line = Text.assemble(*((segment.text, segment.style or "") for segment in segments))
        line.rstrip()
        screen.print(line, soft_wrap=True)
