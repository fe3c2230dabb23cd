"""The isos that the worked examples use, most of them from chapter 4 and section 6.9.1 of the thesis."""

from pathlib import Path

_HERE = Path(__file__).parent

TOTAL = (_HERE / "classical.iso").read_text()
QUANTUM = (_HERE / "quantum.iso").read_text()
