"""The entry point. It imports next to nothing until it is ready for Ctrl-C."""

import sys

from msiam_base import lazy

TYPE_CHECKING = False
if TYPE_CHECKING:
    from msiam.cli.group import cli as cli
else:
    __getattr__ = lazy.exports(__name__, {"cli": "msiam.cli.group"})


def main() -> None:
    try:
        from msiam.cli.process import own_process

        with own_process():
            from msiam.cli.group import cli

            cli(prog_name="msiam")
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        sys.exit(130)
