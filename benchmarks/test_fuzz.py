"""How many generated programs one core can put through `compare`, with the fuzzer's budgets of steps."""

from time import process_time

import pytest

from memories.built_in import BUILT_IN
from memories.catalogue import memory_maker
from msiam.theorems.generator import Generator
from msiam.theorems.trial import Trial, try_program

PROGRAMS = 200


@pytest.mark.parametrize("memory", BUILT_IN)
def test_compare_takes_twenty_programs_a_second(benchmark, memory):
    generator, make = Generator(memory), memory_maker(memory)

    def compare_all():
        start = process_time()
        for index in range(PROGRAMS):
            assert Trial(generator.program(f"0 {index}"), make, index).failure("compare") is None
        return PROGRAMS / (process_time() - start)

    rate = benchmark.pedantic(compare_all, rounds=1)
    benchmark.extra_info["programs_per_cpu_second"] = rate
    print(f"{memory}: {rate:.1f} programs a second")
    assert rate >= 20


@pytest.mark.parametrize("memory", BUILT_IN)
def test_all_the_checks(benchmark, memory):
    generator, make = Generator(memory), memory_maker(memory)
    texts = [generator.program(f"0 {index}") for index in range(50)]
    findings = benchmark.pedantic(lambda: [try_program(text, make, 0)[0] for text in texts], rounds=1)
    assert not any(findings)
