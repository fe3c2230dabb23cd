"""A derivation as a LaTeX document for `bussproofs`, cut into named parts that each fit a page."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from calculi.isos.proofs.derivation import Address, Derivation
from calculi.isos.proofs.text import Sequents
from calculi.isos.types import Type
from msiam_base.descent import Descent, call, descend
from msiam_base.errors import Error

# TeX cannot measure a box wider than 5.75 m.
MAX_SEQUENT_CHARACTERS = 1_500

# The size of a page, in characters and in inferences, and what a rule's name or the gap between premises takes of it.
_WIDTH, _HEIGHT, _GAP = 125, 24, 7

_PREAMBLE = r"""\documentclass{article}
\usepackage[margin=2cm]{geometry}
% To use these derivations in a paper, copy them with the next five lines.
\usepackage{bussproofs,graphicx}
\newsavebox{\derivationbox}
\newcommand{\showderivation}[1]{\sbox{\derivationbox}{$#1$\DisplayProof}\begin{center}%
  \ifdim\wd\derivationbox>\linewidth\resizebox{\linewidth}{!}{\usebox{\derivationbox}}%
  \else\usebox{\derivationbox}\fi\end{center}}
\pagestyle{empty}
\begin{document}"""

_SYMBOLS = {"*": r"\otimes ", "+": r"\oplus ", "1": r"\mathbf{1}", "mu": r"\mu ", ".": r".\,"}
_RULES = {
    "id": r"\mathrm{id}",
    "cut": r"\mathrm{cut}",
    "+R1": r"{\oplus}R_1",
    "+R2": r"{\oplus}R_2",
    **{rule + side: f"{{{_SYMBOLS[rule].strip()}}}{side}" for rule in ("1", "*", "mu") for side in "LR"},
    "+L": r"{\oplus}L",
}
_INFERENCES = r"\UnaryInfC", r"\UnaryInfC", r"\BinaryInfC"


class _Tree(NamedTuple):
    """Commands for `bussproofs`, and the size of what they draw."""

    commands: list[str]
    width: int
    height: int


def document(derivation: Derivation, names: Mapping[Type, str], title: str, verdict: Iterable[str]) -> str:
    layout = _Layout(Sequents(names))
    whole = descend(layout.tree(derivation))
    lines = [_PREAMBLE, rf"\noindent The circular proof of \texttt{{{_escaped(title)}}}.", ""]
    for name, tree in [(r"\pi", whole), *layout.parts]:
        lines += *tree.commands, rf"\showderivation{{{name} = {{}}}}", ""
    lines += (rf"\noindent {_escaped(line)}\par" for line in verdict)
    return "\n".join([*lines, r"\end{document}", ""])


class _Layout:
    """The division of a derivation into pages. `parts` are those that have been set apart, with their names."""

    def __init__(self, sequents: Sequents) -> None:
        self.sequents = sequents
        self.parts: list[tuple[str, _Tree]] = []

    def tree(self, node: Derivation) -> Descent[_Tree]:
        above: list[_Tree] = []
        for premise in node.premises:
            above.append((yield from call(self.tree(premise))))
        for k in sorted(range(len(above)), key=lambda k: -above[k].width):
            too_wide = len(above) > 1 and sum(tree.width + _GAP for tree in above) > _WIDTH
            if above[k].height >= _HEIGHT or (too_wide and above[k].height > 1):
                above[k] = self.set_apart(above[k])
        sequent, width = self.sequent(node)
        rule = rf"\mathrm{{back}}\ {_name(node.target)}" if node.target else _RULES[node.rule]
        commands = [command for tree in above for command in tree.commands] or [r"\AxiomC{}"]
        if node.label:
            commands.append(rf"\LeftLabel{{$[{_name(node.label)}]$}}")
        commands.append(rf"\RightLabel{{\scriptsize ${rule}$}}{_INFERENCES[len(above)]}{{${sequent}$}}")
        width = max(width, sum(tree.width for tree in above) + _GAP * (len(above) - 1))
        return _Tree(commands, width, 1 + max((tree.height for tree in above), default=0))

    def set_apart(self, tree: _Tree) -> _Tree:
        name = rf"\pi_{{{len(self.parts) + 1}}}"
        self.parts.append((name, tree))
        return _Tree([rf"\AxiomC{{${name}$}}"], 3, 1)

    def sequent(self, node: Derivation) -> tuple[str, int]:
        left, goal = self.sequents.left(node), self.sequents.formula(node.goal)
        width = len(goal) + 3 + sum(len(str(address)) + len(formula) + 3 for address, formula in left)
        if width > MAX_SEQUENT_CHARACTERS:
            message = f"limit: a sequent has more than {MAX_SEQUENT_CHARACTERS:,} characters, too many for TeX"
            raise Error(message, "print the proof as text, or name its types with `type`")
        context = r",\ ".join(f"{_address(address)} : {_formula(formula)}" for address, formula in left)
        return rf"{context} \vdash {_formula(goal)}".lstrip(), width


def _address(address: Address) -> str:
    root = str(Address(address.root))
    return root[0] + (f"_{{{root[1:]}}}" if root[1:] else "") + (rf".\mathit{{{address.word}}}" if address.word else "")


def _formula(text: str) -> str:
    return re.sub(r" *([\w']+|[*+.]) *", lambda word: _SYMBOLS.get(word[1]) or _name(word[1]), text)


def _name(name: str) -> str:
    return rf"\textsf{{{_escaped(name)}}}"


def _escaped(text: str) -> str:
    """Of the characters that TeX treats specially, only this one can be in a name."""
    return text.replace("_", r"\_")
