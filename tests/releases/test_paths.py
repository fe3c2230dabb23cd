"""Names that keep their paths, besides those of `surface.json`."""

from pkgutil import resolve_name

import pytest

# The table of limits of release 629c9f8 gives these.
LIMITS = """
calculi.diagrams.graph.MAX_NODES calculi.isos.amplitudes.MAX_AMPLITUDES calculi.isos.coverage.MAX_CLAUSES
calculi.isos.parser.MAX_NESTING calculi.isos.parser.MAX_NUMERAL_DIGITS calculi.isos.proofs.translation.MAX_PROOF_NODES
calculi.isos.type_parser.MAX_TYPE_SIZE calculi.lineal.printer.MAX_PRINTED_CHARACTERS calculi.lineal.terms.MAX_DEPTH
calculi.lineal.terms.MAX_SCALAR_BITS calculi.lineal.terms.MAX_SIZE calculi.lineal.terms.MAX_SUMMANDS
calculi.phase.compiler.MAX_CLAUSES calculi.phase.compiler.MAX_EXPANSION calculi.phase.machine.MAX_MACHINE_GATES
calculi.phase.semantics.MAX_MATRIX_QUBITS calculi.phase.semantics.MAX_STATE_QUBITS calculi.phase.syntax.MAX_QUBITS
calculi.qasm.limits.MAX_CASES calculi.qasm.limits.MAX_DECLARED calculi.qasm.limits.MAX_INCLUDES
calculi.qasm.limits.MAX_INCLUDE_DEPTH calculi.qasm.limits.MAX_INTEGER_BITS calculi.qasm.limits.MAX_NESTING
calculi.qasm.limits.MAX_POWER_QUBITS calculi.qasm.limits.MAX_STEPS calculi.qasm.limits.MAX_UNROLLED
calculi.worlds.shadows.MAX_WORLDS memories.integer.MAX_REGISTER_BITS memories.quantum.gates.MAX_UNITARY_QUBITS
memories.quantum.updates.MAX_TERMS memories.stochastic.MAX_TABLE msiam.answer.bulk.MAX_LISTED
msiam.answer.bulk.MAX_MIXED msiam.answer.tally.MAX_READ msiam.settings.MAX_SHOTS
msiam.solver.classical.graph.MAX_OUTCOMES msiam.solver.equations.visits.MAX_UNKNOWNS
msiam.solver.quantum.calls.MAX_NODES msiam.solver.quantum.calls.MAX_QUBITS
msiam.solver.quantum.superoperators.MAX_DEGREE msiam.viewer.drawing.of_nets.MAX_DEPTH
msiam.viewer.drawing.of_nets.MAX_NODES msiam.viewer.recording.tree.MAX_BRANCHES pcf.inference.cells.MAX_TYPE_SIZE
pcf.parser.lexicon.MAX_NESTING pcf.parser.parameters.MAX_PARAMETER_BITS pcf.text.source.MAX_FILE_BYTES
pcf.text.tokens.MAX_DIGITS pcf.text.tokens.MAX_NESTING pcf.translation.MAX_DOORS
"""
# A plug-in that was modelled on a built-in memory imports these, and public functions take a `Source`.
IMPORTED = """
memories.budget.checkpoint memories.budget.Exhausted memories.distributions.certainly
memories.distributions.Distribution memories.distributions.Probability memories.numbers.Real memories.numbers.show
pcf.text.source.Source pcf.text.source.read_source
"""


@pytest.mark.parametrize("name", LIMITS.split())
def test_a_limit_is_where_the_manual_said(name):
    assert resolve_name(name) > 0


@pytest.mark.parametrize("name", IMPORTED.split())
def test_a_kept_path_gives_the_very_thing_that_we_use(name):
    path = name.replace("memories.numbers", "memories.reals").replace("memories", "msiam_base")
    assert resolve_name(name) is resolve_name(path.replace("pcf", "msiam_base"))
