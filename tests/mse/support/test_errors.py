import pytest

import mse
import procedures
from mse.support.errors import printable


@pytest.mark.parametrize("name", ["a\0b", "a\x1b[2J", "a\nb", "a\x9b", "a\u202e", "a\udc80"])
def test_a_name_with_a_control_character_is_refused(make_om, name):
    for make in (
        lambda: mse.run(make_om(name), procedures.RC),
        lambda: mse.run(make_om(), procedures.RC.with_rules(name)),
        lambda: make_om(fleets=("nets", name)),
    ):
        with pytest.raises(mse.InputError, match="control character") as caught:
            make()
        assert str(caught.value).isprintable()


def test_other_text_is_shown_with_escapes():
    assert printable("Süd\x1b[2J\0\nσ") == "Süd\\x1b[2J\\x00\nσ"
