import pytest

from murmurscope.analysis.decision.finding import Verdict
from murmurscope.records.stick.refresh import refresh
from tests.device.stick.programme import save_table, table, type_in_register
from tests.records.exams import contents
from tests.report.worklists import shown_worklist

TYPED = ("child_code", "group", "consent", "follow_up", "echo_finding")


@pytest.fixture
def register(device, stick):
    device.sync(stick)
    return stick / "register.csv"


def codes(stick):
    worklist, notes = refresh(stick)
    return [entry.name for entry in worklist.clear], notes


def test_a_new_register_has_the_result_and_blanks_to_fill(device, stick):
    device.examine(Verdict.MURMUR)
    device.sync(stick)
    rows = table(stick / "register.csv")
    assert [(row["exam"], row["device"], row["number"], row["result"]) for row in rows] == [
        (device.name(1), device.id, "1", "no_murmur"),
        (device.name(2), device.id, "2", "murmur"),
    ]
    assert {row[column] for row in rows for column in TYPED} == {""}
    assert not list(stick.glob("earlier-*"))


HEADER = "exam,child_code,group,consent,follow_up,echo_finding"


@pytest.mark.parametrize(
    ("encoding", "text", "added"),
    [
        ("utf-8", HEADER + "\n{exam},Zoë,,,,", "{exam},,,,,"),
        ("cp1252", HEADER.replace(",", ";") + "\r\n{exam};Zoë;;;;\r\n\x1a", "{exam};;;;;"),
        ("utf-16", HEADER.replace(",", "\t") + "\r\n{exam}\tZoë\r\n", "{exam}\t\t\t\t\t"),
        (
            "utf-8-sig",
            "sep=;\nNorth school;;\n\nCódigo;Phone;Exame;Grupo;Consent:;Follow-up;Echo;result\n"
            ' Zoë ;"1;\n2"; {exam} ;;;;;\n;;;;;;;\nTotal;1\n',
            ";;{exam};;;;;no_murmur",
        ),
    ],
)
def test_rows_are_only_added_in_the_files_own_style(device, stick, register, encoding, text, added):
    typed = text.format(exam=device.name(1).upper())
    register.write_bytes(typed.encode(encoding))
    device.examine()
    for _ in range(2):
        device.sync(stick)
    now = register.read_bytes().decode(encoding)
    typed = typed.removesuffix("\x1a")
    assert now.startswith(typed)
    assert now.removeprefix(typed).strip("\r\n") == added.format(exam=device.name(2))
    assert codes(stick)[0] == ["Zoë", ""]
    assert list(contents(stick / "earlier-register").values()) == [register.read_bytes()]


@pytest.mark.parametrize("accident", ["deleted", "emptied"])
def test_a_lost_register_is_put_back(device, stick, register, accident):
    type_in_register(stick, {device.name(1): {"child_code": "Zoë"}})
    device.sync(stick)
    typed = register.read_bytes()
    register.unlink() if accident == "deleted" else register.write_bytes(b"")
    assert "put back from earlier-register/" in device.stick("sync", stick)
    assert register.read_bytes() == typed


@pytest.mark.parametrize("content", [b"PK\x03\x04\0\0", b'exam,child_code\n"a,b\n', bytes(99)])
def test_an_unreadable_register_is_left_and_its_copy_used(device, stick, register, content):
    type_in_register(stick, {device.name(1): {"child_code": "Zoë"}})
    device.sync(stick)
    register.write_bytes(content)
    found, (note,) = codes(stick)
    assert (found, register.read_bytes()) == (["Zoë"], content)
    assert note.startswith("register.csv cannot be read")


def test_an_older_register_saved_over_a_newer_is_pointed_out(device, stick, register):
    blank = register.read_bytes()
    type_in_register(stick, {device.name(1): {"child_code": "Zoë", "group": "3A"}})
    device.sync(stick)
    typed = register.read_bytes()
    register.write_bytes(blank)
    device.sync(stick)
    (note,) = codes(stick)[1]
    assert "emptied cells: 2" in note
    assert (stick / note.values["copy"]).read_bytes() == typed


@pytest.fixture
def warnings(browser, stick):
    """Those of the page when it reads the folder, which must be those of each later sync."""

    def shown():
        page = browser.open_on_laptop(stick / "index.html")
        browser.open_folder(stick)
        found = page.locator("body > .checked-again p").all_inner_texts()
        assert sorted(found) == sorted(refresh(stick)[1]) == sorted(refresh(stick)[1])
        return sorted(found)

    return shown


def test_a_row_that_does_not_count_is_named_by_its_line(device, stick, register, warnings):
    rows = f"{device.name(1)},Silva, Ana,3A,yes,sent,normal\n12,Ana\n"
    register.write_text(f"{HEADER}\n{rows}")
    (note,) = warnings()
    assert note.endswith("do not count: 2, 3.")
    assert refresh(stick)[0].counts.seen == 0


def test_a_lost_heading_and_files_that_are_not_read_are_pointed_out(stick, register, warnings):
    rows = table(register)
    save_table(register, [{k: v for k, v in row.items() if k != "echo_finding"} for row in rows])
    for name in ("register.xlsx", "labels.ods", "~$register.csv", "shopping.csv"):
        (stick / name).write_bytes(b"PK")
    save_table(stick / "Clinic.csv", table(stick / "labels.csv"), encoding="utf-16")
    assert [note.split(". ")[0] for note in warnings()] == [
        "Clinic.csv is not read",
        "labels.ods is not read",
        "register.csv has lost these headings: echo_finding",
        "register.xlsx is not read",
    ]


@pytest.mark.parametrize("encoding", ["cp1252", "mac_roman", "cp850", "utf-16"])
def test_an_old_code_page_is_read_and_pointed_out(browser, device, register, warnings, encoding):
    name = "João Conceição"
    register.write_bytes(f"{HEADER}\r{device.name(1)},{name},3º A\r".encode(encoding))
    found = ["accents may be wrong" in note for note in warnings()]
    assert found == [True] * (encoding in ("mac_roman", "cp850"))
    assert codes(register.parent)[0] == shown_worklist(browser.page)["clear"] == [name]


def test_what_identifies_a_child_is_only_in_the_register_and_the_index(device, stick, register):
    name = "<b>Amara</b>"
    cells = dict.fromkeys((*TYPED, "Name"), name)
    type_in_register(stick, {device.name(1): cells, "none": cells})
    labels = [row | {"patient": name, "note": name} for row in table(stick / "labels.csv")]
    save_table(stick / "labels.csv", [row | {"label": "murmur"} for row in labels])
    device.sync(stick)
    holders = {path for path, content in contents(stick).items() if b"Amara" in content}
    assert {path.relative_to(stick).parts[0] for path in holders} == {
        *("index.html", "register.csv", "earlier-register", "labels.csv", "earlier-labels")
    }
    assert name not in (stick / "index.html").read_text()
