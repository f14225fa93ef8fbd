import re
from pathlib import Path

import pytest

from murmurscope.screening.grouping import (
    Grouping,
    Mixed,
    consecutive_patients,
    group_files,
    mixed_names,
    possible_owners,
)

PREFIX, FOLDER, NUMBER = Grouping(), Grouping(by_folder=True), Grouping(re.compile(r"_(\d+)_"))


def files(names):
    return [f"{name}.wav" for name in names.split()]


@pytest.mark.parametrize(
    ("grouping", "names", "sizes"),
    [
        (PREFIX, "a_AV b_AV a_MV ./a_MV c", {"a": 2, "b": 1, "c": 1}),
        (NUMBER, "s_045_AV s_046_AV s_045_MV odd", {"045": 2, "046": 1, "odd.wav": 1}),
        (Grouping(re.compile(r"(\d+)$")), "AV-7 MV-7", {"7": 2}),
        (Grouping(re.compile(r"(p\d)/")), "p1/x/AV p1/y/MV p2/AV", {"p1": 2, "p2": 1}),
        (FOLDER, "ana/AV ana/MV ben/AV", {"ana": 2, "ben": 1}),
        (FOLDER, "mon/1/AV tue/1/AV", {"mon/1": 1, "tue/1": 1}),
        (
            PREFIX,
            "exam-00017-K7M3WX_aortic exam-00017-CD3479_aortic exam-00017-K7M3WX_mitral",
            {"exam-00017-K7M3WX": 2, "exam-00017-CD3479": 1},
        ),
        (
            PREFIX,
            "a/exam-00017_aortic b/exam-00017_mitral b/exam-00018_mitral",
            {"a/exam-00017": 1, "b/exam-00017": 1, "exam-00018": 1},
        ),
    ],
)
def test_grouping(grouping, names, sizes):
    groups = group_files(files(names), grouping)
    assert {name: len(group) for name, group in groups.items()} == sizes


@pytest.mark.parametrize(
    ("grouping", "names", "mixed"),
    [
        (PREFIX, "50782_MV_1 50782_MV_2 50782_AV 50782_Phc", None),
        (PREFIX, "ana_1 ana_2 ana_3", None),
        (PREFIX, "ana_AV ana_AV_retake ana_sit_MV ana_sup_MV", None),
        (PREFIX, "ana_AV_20240301_101500 ana_AV_20240301_101610", None),
        (PREFIX, "aortic/17 mitral/17", None),
        (PREFIX, "aortic_1 mitral_1", None),
        (PREFIX, "exam-00012-K7M3WX_aortic_1 exam-00012-K7M3WX_aortic_2", None),
        (NUMBER, "N_089_sit_Aor N_089_sup_Aor N_089_sit_Mit N_089_sup_Mit", None),
        (NUMBER, "mon/x_7_AV_quiet tue/x_7_AV_crying", None),
        (FOLDER, "ana/REC001 ana/REC002", None),
        (PREFIX, "school_045_AV school_046_AV", Mixed.SITES_REPEATED),
        (PREFIX, "school_ana_AV school_ben_AV", Mixed.SITES_REPEATED),
        (PREFIX, "school_AV_045 school_AV_046", Mixed.SITES_REPEATED),
        (PREFIX, "child_1_apex child_2_Mit", Mixed.SITES_REPEATED),
        (PREFIX, "a_AV_1 a_AV_2 a_AV_3 a_AV_4 a_AV_5", Mixed.SITES_REPEATED),
        (FOLDER, "40840_AV 49853_AV", Mixed.SITES_REPEATED),
        (FOLDER, "40840_AV 49853_MV", Mixed.NAMES_DIFFER),
        (Grouping(re.compile("(N)_")), "N_089_sit_Aor N_090_sit_Aor", Mixed.SITES_REPEATED),
        (PREFIX, "school_045_AV school_046_MV", Mixed.NAMES_DIFFER),
        (PREFIX, "rec_001 rec_002", Mixed.NAMES_DIFFER),
        (PREFIX, "ana_AV ben_MV", Mixed.NAMES_DIFFER),
        (PREFIX, "mon/1_AV tue/1_MV", Mixed.FOLDERS),
        (FOLDER, "a b c d e f g h i", Mixed.TOO_MANY),
    ],
)
def test_names_that_suggest_several_people(grouping, names, mixed):
    assert mixed_names(files(names), grouping) == mixed


@pytest.mark.parametrize(
    "names",
    [
        "49853_AV | 50000_MV",
        "ana_AV ana_PV noise | ben_TV ben_MV",
        "AV-ana | MV-ben",
        "school_045_AV | school_046_MV",
        "school_AV_045 | school_MV_046",
        "ana/AV ana/PV | ben/MV",
        "7_AV mitral | 8_TV",
        "ana_sit_AV_quiet ana_sup_MV_crying ana_MV_2 ana_PV_20240301_101500",
        "mon/7_AV tue/7_MV",
        "aortic/17 mitral/17",
        "first second mitral",
    ],
)
def test_a_run_of_files_is_split_where_another_patient_begins(names):
    expected = [list(map(Path, files(part))) for part in names.split("|")]
    assert consecutive_patients(file for part in expected for file in part) == expected


@pytest.mark.parametrize(
    ("grouping", "names", "other", "owners"),
    [
        (PREFIX, "ana_AV ben_AV", "ana_MV.mat", ["ana"]),
        (PREFIX, "ana_AV ben_AV", "MV-ben", ["ben"]),
        (PREFIX, "ana_AV ben_AV", "mitral.mat", ["ana", "ben"]),
        (PREFIX, "ana_AV ben_AV", "features.npy", []),
        (PREFIX, "ana_AV", "recording.mat", ["ana"]),
        (PREFIX, "ana_AV", "ben_MV.mat", []),
        (PREFIX, "ana/ana_AV ben/ben_AV", "ben/recording.mat", ["ben"]),
        (FOLDER, "ana/AV ben/AV", "ana/x.raw", ["ana"]),
        (NUMBER, "s_045_AV s_046_AV", "s_046_MV.mat", ["046"]),
    ],
)
def test_whose_recording_another_file_may_be(grouping, names, other, owners):
    groups = group_files(files(names), grouping)
    assert possible_owners([other], groups, grouping) == {other: owners}


def test_published_sets_group_into_their_people(data):
    def mixed(paths, grouping):
        return [mixed_names(group, grouping) for group in group_files(paths, grouping).values()]

    assert mixed(sorted((data / "circor").rglob("*.flac")), PREFIX) == [None] * 706
    bmd_hs = sorted((data / "external/bmd_hs").glob("*.flac"))
    assert mixed(bmd_hs, NUMBER) == [None] * 54
    assert all(mixed(bmd_hs, PREFIX))
