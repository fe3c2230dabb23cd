import codecs

import pytest

import msiam
from msiam_base.text.output import write_file

CLEAN = "-- café\nlet f = \\x. Ry[-pi/3] x in\n\tCNOT <f new, new>\n"
PASTED = "let\u00a0f = λx. Ry[\u2212π/3] x in CNOT ⟨f new,\u202fnew⟩"

SAVED = {
    "utf-8 with a mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big-endian, no mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "utf-32, no mark": CLEAN.encode("utf-32-le"),
    "utf-32 big-endian, no mark": CLEAN.encode("utf-32-be"),
    "in a terminal's colours": CLEAN.replace("let", "\x1b[1;32mlet\x1b[0m\x1b[K").encode(),
    "a Windows code page": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n").encode(),
    "cr": CLEAN.replace("\n", "\r").encode(),
    "no final newline": CLEAN.rstrip().encode(),
    "pasted from a paper": PASTED.encode(),
}


def error_of(path):
    with pytest.raises(msiam.Error) as raised:
        msiam.run(msiam.load(path))
    return str(raised.value)


@pytest.mark.parametrize("form", SAVED)
def test_a_file_as_people_save_it_gives_the_clean_result(form, tmp_path):
    path = tmp_path / "mon été.PCF"
    path.write_bytes(SAVED[form])
    outcomes = msiam.run(msiam.load(path)).outcomes
    assert {it.value: it.lower for it in outcomes} == pytest.approx({(0, 0): 0.75, (1, 1): 0.25})


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.pcf", b" \n", "is empty"),
        ("a.pcf", b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "is a binary file, not a program's text"),
        ("a.lin", b"x", "is in Lineal, not PCF^LL or OpenQASM or the phase language: use `msiam lineal`"),
        ("a.pcf", b"OPENQASM 2.0;\nqreg q[1];", "is in OpenQASM, not PCF^LL: give it the extension .qasm"),
    ],
)
def test_a_file_that_is_no_program_gets_one_line(name, content, cause, tmp_path):
    (tmp_path / name).write_bytes(content)
    assert error_of(tmp_path / name) == f"error: {tmp_path / name} {cause}"


def test_a_stray_control_character_has_a_place(tmp_path):
    (tmp_path / "a.pcf").write_bytes(b"-- a coin\r\ncoin\x00 new\n")
    assert error_of(tmp_path / "a.pcf").endswith("the control character U+0000 at line 2, column 5\nhint: delete it")


def test_a_folder_and_a_missing_file(tmp_path):
    (tmp_path / "bell.pcf").write_text("new")
    assert error_of(tmp_path) == f"error: {tmp_path} is a folder, not a file"
    assert error_of(tmp_path / "bel.pcf") == (
        f"error: there is no file {tmp_path / 'bel.pcf'}\nhint: did you mean {tmp_path / 'bell.pcf'}?"
    )


def test_a_code_page_outside_a_comment_is_ambiguous(tmp_path):
    (tmp_path / "a.pcf").write_bytes("let été = new in été".encode("cp1252"))
    assert "1:5: error: this file is not Unicode, so this character is ambiguous" in error_of(tmp_path / "a.pcf")


def test_columns_count_characters_after_a_mark_and_crlf(tmp_path):
    (tmp_path / "a.pcf").write_bytes("\ufeff-- é\r\n⟨new,\u00a0nope⟩".encode())
    assert error_of(tmp_path / "a.pcf").startswith(f"{tmp_path / 'a.pcf'}:2:7: error: unbound name `nope`")


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(path, data):
        with open(path, "wb") as file:
            file.write(data[:1])
        raise OSError(28, "No space left on device")

    target = tmp_path / "out.svg"
    target.write_text("old")
    monkeypatch.setattr("pathlib.Path.write_bytes", full)
    with pytest.raises(msiam.Error, match="No space left on device"):
        write_file(target, "new text")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("out.svg", "old")]
