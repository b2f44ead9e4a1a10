import string

import pytest

from rtbci.errors import RtbciError
from rtbci.paradigm.preset import load_preset, preset_names
from rtbci.speller.dialogue.copying import spellable
from tests.paths import FIXTURES

FIXTURE = FIXTURES / "preset-1.toml"


def test_the_default_is_the_papers_grid_and_every_preset_loads():
    assert {*load_preset().layout.symbols} == {*string.ascii_uppercase, *string.digits}
    assert [len(row) for row in load_preset().layout.rows] == [6] * 6
    assert len([load_preset(name) for name in preset_names()]) == 9


def test_a_preset_of_format_1_in_another_alphabet_still_loads():
    preset = load_preset(FIXTURE)
    assert (preset.pattern, preset.gap_s, preset.guess) == ("checkerboard", (0.05, 0.05), False)
    assert spellable("щи фиш", preset.layout) == "ЩИ ФИШ"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('rows = ["A B", "B C"]', "'B' 2 times"),
        ('rows = ["ABCDEF"]', "with spaces"),
        ('rows = ["A B"]\npattern = "spiral"', "checkerboard"),
        ('rows = ["A B"]\nflash_s = nan', "flash_s"),
        ('rows = ["A B"]\nflash_s = 100', "flash_s"),
        ('rows = ["A B"]\ngap_s = [2, 1]', "shortest, longest"),
        ('rows = ["A B"]\nflash_ms = 100', "flash_s"),
        ('rows = ["A B"]\nformat = 2', "format"),
        ('rows = ["A \\u0007"]', "printable"),
        (f'rows = ["{" ".join(map(str, range(2000)))}"]', "1024"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_faulty_preset_is_refused_with_the_cause(tmp_path, content, message):
    (tmp_path / "mine.toml").write_text(content)
    with pytest.raises(RtbciError, match=message):
        load_preset(tmp_path / "mine.toml")


def test_an_unknown_preset_lists_the_known():
    with pytest.raises(RtbciError, match="classic, imagery, large, listening, scanner"):
        load_preset("qwerty")


@pytest.mark.parametrize(("text", "message"), [("a b", "no key for ' '"), (" ", "empty")])
def test_a_copy_text_is_checked_before_the_start(text, message):
    with pytest.raises(RtbciError, match=message):
        spellable(text, load_preset().layout)
