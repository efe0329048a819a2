import mse
import procedures
from mse.support.notebook import Card, figure


def test_names_stay_text_and_empty_facts_are_left_out():
    card = Card("<b>cod</b>\x1b", {"Fleets": "<i>", "Trials": "", "Draws": 3}, ["a & b"])
    assert card.text() == "<b>cod</b> \n  Fleets  <i>\n  Draws   3\n  Note    a & b"
    html = card.html()
    assert all(text in html for text in ("&lt;b&gt;cod", "&lt;i&gt;", "a &amp; b"))
    assert not any(text in html for text in ("<b>", "<i>", "Trials"))


def test_a_card_stays_short():
    card = Card("many", dict.fromkeys(map(str, range(99)), "x" * 999), "abcdefg")
    lines = card.text().split("\n")
    assert len(lines) == 1 + 17 + 6
    assert max(map(len, lines)) < 420
    assert (lines[17].strip(), lines[-1].strip()) == ("and 83 more", "and 2 more")


def test_models_procedures_and_tunings_show_their_gist(make_om):
    om, plan = make_om("<cod>"), mse.Procedure("plan", total=procedures.ConstantCatch(1000))
    settings = {"replicates": 2, "years": 2, "between": (1, 9000)}
    tuning = mse.tune(om, plan, "tonnes", metric="mean_catch", target=5000, **settings)
    for value, said in (
        (om, ["&lt;cod&gt;", "480,000 t in 2021 (60% of unfished)"]),
        (plan, ["Procedure plan", "ConstantCatch(tonnes=1000"]),
        (tuning, ["Tuning of plan", "5,000"]),
    ):
        html = value._repr_html_()
        assert all(text in html for text in said) and html.count("<tr>") < 10


def test_figures():
    assert [figure(x) for x in (808906.2, 999.7, 0.41234, 0)] == ["808,906", "1,000", "0.412", "0"]
