from murmurscope.device.checks import chest_piece
from murmurscope.device.checks.chest_piece import Flaw
from murmurscope_lab.datasets.circor import load_circor
from murmurscope_lab.evaluation import builds


def test_the_shipped_marks_part_a_sound_build_from_a_ruined_one(data):
    healthy, loud = builds.choose_children(load_circor(data / "circor"), 5)
    tried = [builds.Build(Flaw.HISS, 0), builds.Build(Flaw.HISS, 1)]
    outcomes = list(builds.simulate(chest_piece.reference_screener(), tried, healthy, loud))
    assert [each.is_sound for each in outcomes] == [True, False]
    figures = {name: figure["value"] for name, figure in builds.figures(outcomes)}
    assert figures["Tests that pass a build that is sound"] > 0.5
    assert figures["Tests that pass a build that is unsound"] == 0
    assert figures["Unsound by hiss, and that is named"] == 1
    pass_from, marginal_from = builds.marks(outcomes)
    assert 0 <= marginal_from <= pass_from < 1
