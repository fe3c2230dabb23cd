import pytest


@pytest.fixture(scope="session")
def encodings(examples):
    """The definitions of the shipped examples, as the start of a program."""
    texts = [(examples / name).read_text("utf-8") for name in ("deutsch_jozsa.lin", "infinite_sum.lin")]
    return "".join(text[: text.rindex(";\n") + 2] for text in texts)
