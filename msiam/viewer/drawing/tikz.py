"""Pictures as TikZ. The file can be `\\input` in a paper that loads tikz, and it also compiles by itself."""

from __future__ import annotations

import unicodedata
from typing import assert_never

from msiam.viewer.drawing.picture import FILLS, MARGIN, Curve, Mark, Path, Picture, Plate, Point, Text, number
from msiam_base.text.printable import clipped

# TeX's lengths end at 16,383 pt.
_LONGEST = 15_000
_SCALE = 0.7

_SYMBOLS = {
    **{character: f"\\{character}" for character in "#$%&_{}"},
    **{character: f"{{\\ttfamily\\char{ord(character)}}}" for character in '\\^~"`'},
    **{character: f"${character}$" for character in "<>|*"},
    **{character: f"{{{character}}}" for character in "-!?"},
    "⊗": r"$\otimes$",
    "⊕": r"$\oplus$",
    "⅋": r"\rotatebox[origin=c]{180}{\&}",
    "⊥": r"$\bot$",
    "↺": r"$\hookleftarrow$",
    "…": r"\dots{}",
    "π": r"$\pi$",
    "√": r"$\surd$",
}


def document(picture: Picture, title: str) -> str:
    scale = min(_SCALE, _LONGEST / max(picture.width, picture.height, 1))
    width, height = (number(scale * side + 2 * MARGIN) for side in (picture.width, picture.height))
    marks = list(picture.marks())
    styles = sorted({mark.style for mark in marks if isinstance(mark, Plate)})
    return "\n".join(
        [
            f"% {_escaped(clipped(title, 200))}",
            r"% \input this file after \usepackage{tikz}, or compile it by itself.",
            r"\ifdefined\tikzpicture\def\msiamend{}\else",
            r"  \documentclass{article}\usepackage{tikz}",
            rf"  \usepackage[papersize={{{width}pt,{height}pt}},margin={MARGIN // 2}pt]{{geometry}}",
            r"  \pagestyle{empty}\def\msiamend{\end{document}}\begin{document}\noindent",
            r"\fi",
            rf"\begin{{tikzpicture}}[x={scale:.4f}pt, y=-{scale:.4f}pt, line width={scale * 0.8:.2f}pt,",
            r"  every node/.style={inner sep=0pt, font=\fontsize{10}{10}\selectfont},",
            *(f"  msiam {style}/.style={{fill={_colour(FILLS[style])}}}," for style in styles),
            "]",
            *(_command(mark, scale) for mark in marks),
            r"\end{tikzpicture}%",
            "\\msiamend\n",
        ]
    )


def _colour(code: str) -> str:
    red, green, blue = bytes.fromhex(code[1:])
    return f"{{rgb,255:red,{red};green,{green};blue,{blue}}}"


def _command(mark: Mark, scale: float) -> str:
    match mark:
        case Curve(path, dashed):
            return rf"\draw{'[dashed]' if dashed else ''} {_outline(path)};"
        case Plate(centre, width, height, radius, style):
            if 2 * radius == width == height:
                return rf"\draw[msiam {style}] {_pair(centre)} circle[radius={number(radius)}];"
            corners = f"{_pair(mark.corner)} rectangle {_pair(2 * centre - mark.corner)}"
            return rf"\draw[msiam {style}, rounded corners={radius * scale:.2f}pt] {corners};"
        case Text(at, text, size, turned):
            look = f"scale={size * scale / 10:.3f}" + (", rotate=180" if turned else "")
            return rf"\node[{look}] at {_pair(at)} {{{_escaped(text)}}};"
        case _:
            assert_never(mark)


def _pair(point: Point) -> str:
    return f"({number(point.real)},{number(point.imag)})"


def _outline(path: Path) -> str:
    pieces = [_pair(path[0])]
    for first, second, end in zip(path[1::3], path[2::3], path[3::3], strict=True):
        pieces += ["--" if second == end else f".. controls {_pair(first)} and {_pair(second)} ..", _pair(end)]
    return " ".join(pieces)


def _escaped(text: str) -> str:
    """ASCII that any TeX sets as this text. A character that plain LaTeX lacks is given by its code point."""

    def symbol(character: str) -> str:
        if character in _SYMBOLS or character.isascii():
            return _SYMBOLS.get(character, character)
        match unicodedata.name(character, "").split():
            case ["GREEK", "SMALL", "LETTER", letter] if letter != "OMICRON":
                return f"$\\{letter.lower().replace('lamda', 'lambda')}$"
        return f"[U+{ord(character):04X}]"

    return "".join(map(symbol, text))
