"""`msiam examples`: the programs that come with msiam."""

from __future__ import annotations

import re
from pathlib import Path

import click

from msiam.cli.output import print_file
from msiam_base.errors import Error

# A PyZX file has no comments, so its name describes it.
_FIRST_COMMENT = re.compile(r'^\s*(?:--|//|#|"name": ")\s*(.*?)(?:",)?$', re.MULTILINE)
_EXPECTED = "expected.json"


def _examples() -> dict[str, Path]:
    package = Path(__file__).parents[2]
    # A wheel holds them in the package, and a checkout beside it.
    folder = package / "examples" if (package / "examples").is_dir() else package.parent / "examples"
    return {path.name: path for path in sorted(folder.iterdir()) if path.is_file() and path.name != _EXPECTED}


def _complete(context: click.Context, parameter: click.Parameter, start: str) -> list[str]:
    return [name for name in _examples() if name.startswith(start)]


@click.command("examples")
@click.argument("name", required=False, shell_complete=_complete)
def command(name: str | None) -> None:
    """List the examples, or print one.

    \b
    Example:
      msiam examples teleport | msiam run -
    """
    from msiam_base.text.diagnostics import did_you_mean

    examples = _examples()
    if name is None:
        width = max(map(len, examples))
        for file, path in examples.items():
            comment = _FIRST_COMMENT.search(path.read_text("utf-8"))
            click.echo(f"{file:{width}}  {comment[1] if comment else ''}")
        return
    found = [path for path in examples.values() if name in (path.name, path.stem)]
    if not found:
        hint = did_you_mean(name, (path.stem for path in examples.values())) or "`msiam examples` lists them"
        raise Error(f"there is no example `{name}`", hint)
    if len(found) > 1 and f"{name}.pcf" not in examples:
        raise Error(f"several examples are called `{name}`", f"say which: {', '.join(path.name for path in found)}")
    print_file(examples.get(f"{name}.pcf", found[0]).read_text("utf-8"))
