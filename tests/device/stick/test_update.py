import os
import shutil

import pytest

from murmurscope.device import doctor
from murmurscope.device.screener import load_screener
from murmurscope.device.settings.reading import load_config
from murmurscope.device.stick import state, status, trial, update
from tests.device.stick.programme import NOTHING_WIRED, put_bundle, takes_on
from tests.records.exams import contents

SETTINGS = f"# From the office.\n{NOTHING_WIRED}[exam]\nseconds = 9\n"


@pytest.fixture
def quick_trial(monkeypatch):
    """The same checks without a process of their own, which takes a second to start."""
    monkeypatch.setattr(update, "try_out", lambda path: load_screener(load_config(path)))


def model_of(device):
    return load_screener(device.settings).model_name


def rejected(device, stick):
    """Why, once it is seen that nothing changed, and that the exams were still copied."""
    device.store.check()
    before = contents(device.folder)
    done = device.sync(stick, status=1)
    after = contents(device.folder)
    assert [p.name for p in before | after if before.get(p) != after.get(p)] in (
        [],
        ["exams.sqlite3"],
    )
    assert (done["state"], done["update"]) == ("done", "rejected")
    assert state.current().update == "rejected"
    assert takes_on(stick) == device.takes()
    assert "refused the settings" in (stick / "index.html").read_text()
    assert done["errors"][0] in (stick / device.id / "status.txt").read_text()
    return done["errors"][0]


def test_settings_and_a_bundle_are_applied_together_and_the_old_ones_kept(
    device, stick, monkeypatch
):
    before = device.config.read_bytes()
    (stick / "device.toml").write_text(SETTINGS, encoding="utf-16")
    put_bundle(stick / "any name")
    for name in ("numpy.py", "sitecustomize.py", "any name/run.py"):
        (stick / name).write_text("raise SystemExit(3)")
    monkeypatch.chdir(stick)
    assert device.sync(stick)["update"] == state.current().update == "applied"
    assert "took the settings" in (stick / "index.html").read_text()
    shutil.rmtree(stick / "any name")
    assert (device.settings.exam.seconds, model_of(device)) == (9, "clinic")
    assert device.settings.records.folder == device.store.folder
    assert device.config.read_text().startswith(SETTINGS)
    assert device.config.with_name("device.toml.previous").read_bytes() == before
    assert not list(device.folder.rglob("*.py"))


def test_a_bundle_that_clears_a_loud_murmur_takes_good_settings_down_with_it(device, stick):
    def swap(manifest):
        manifest["classes"][:2] = manifest["classes"][1::-1]

    (stick / "device.toml").write_text(SETTINGS)
    put_bundle(stick / "model", change=swap)
    assert "murmur" in rejected(device, stick)


def test_a_trial_that_hangs_is_a_rejection(device, stick, monkeypatch):
    monkeypatch.setattr(trial, "TIMEOUT_S", 0.001)
    put_bundle(stick / "model")
    assert "too slow" in rejected(device, stick)


@pytest.mark.usefixtures("quick_trial")
class TestWithQuickTrials:
    @pytest.mark.parametrize(
        ("settings", "cause"),
        [
            ("", "holds no settings"),
            ("[exam\n", "device.toml: Expected"),
            ("[exam]\nseconds = 2\n", "seconds"),
            ("version = 9\n", "Upgrade"),
            ("a = " + "[" * 30_000, "device.toml"),
            ("#" * 70_000, "limit"),
            ('[records]\nfolder = "../stick"\n', "cannot move the records"),
            ('[model]\nfolder = "../stick/model"\n', "cannot point [model]"),
        ],
        ids=lambda value: value[:20],
    )
    def test_wrong_settings_change_nothing(self, device, stick, settings, cause):
        (stick / "device.toml").write_text(settings)
        if "[model]" not in settings:
            put_bundle(stick / "model")
        assert cause in rejected(device, stick)

    @pytest.mark.parametrize(
        ("spoil", "cause"),
        [
            (lambda b: (b / "frames.tflite").write_bytes(b"cut"), "checksum"),
            (lambda b: (b / "transform.npz").unlink(), "lacks transform.npz"),
            (lambda b: os.truncate(b / "frames.onnx", 2**32 - 1), "limit"),
            (lambda b: (b / "manifest.json").write_text(""), "damaged"),
            (lambda b: (b / "manifest.json").write_text('{"checksums": {"../a": ""}}'), "damaged"),
            (lambda b: shutil.copytree(b, b.with_name("second")), "several models"),
            (
                lambda b: (b / "frames.onnx").symlink_to((b / "frames.onnx").rename(b / "moved")),
                "link",
            ),
        ],
    )
    def test_a_broken_bundle_changes_nothing(self, device, stick, spoil, cause):
        (stick / "device.toml").write_text(SETTINGS)
        spoil(put_bundle(stick / "model"))
        assert cause in rejected(device, stick)

    @pytest.mark.parametrize("murmur_from", [0, 0.9], ids=["refers", "is unsure"])
    def test_a_bundle_that_clears_no_healthy_heart_is_refused(self, device, stick, murmur_from):
        def clear_nothing(manifest):
            for point in manifest["rules"]["operating_points"].values():
                point["recording"] |= {"murmur_from": murmur_from, "clear_below": 0}

        put_bundle(stick / "model", change=clear_nothing)
        assert "does not clear healthy" in rejected(device, stick)

    def test_advice_against_a_bundle_is_in_the_status(self, device, stick, monkeypatch):
        monkeypatch.setattr(status, "status_text", doctor.status_text)
        put_bundle(stick / "model", change=lambda m: m["training"].update(advice="Keep circor-1."))
        assert device.sync(stick)["update"] == "applied"
        said = (stick / device.id / "status.txt").read_text()
        assert "note  model" in said and "Keep circor-1." in said

    def test_a_hidden_extension_is_pointed_out(self, device, stick):
        (stick / "device.toml.txt").write_text(SETTINGS)
        assert "Rename" in rejected(device, stick)

    def test_a_file_left_on_the_stick_undoes_no_later_change(self, device, stick):
        (stick / "device.toml").write_text(SETTINGS)
        device.sync(stick)
        device.config.write_text(device.config.read_text().replace("= 9", "= 12"))
        assert device.sync(stick)["update"] is None
        assert device.settings.exam.seconds == 12

    def test_the_devices_own_file_wins(self, device, stick):
        (stick / "device.toml").write_text(SETTINGS)
        (stick / device.id).mkdir()
        (stick / device.id / "device.toml").write_text(SETTINGS.replace("= 9", "= 11"))
        device.sync(stick)
        assert device.settings.exam.seconds == 11

    def test_a_stick_mends_settings_that_stop_the_service(self, device, stick):
        device.config.write_text(device.config.read_text() + "[exam\nseconds = soon\n")
        (stick / "device.toml").write_text(SETTINGS)
        assert device.sync(stick)["copied"] == 1
        assert device.settings.exam.seconds == 9

    @pytest.mark.parametrize(
        "model", ["", '[Model]\nFOLDER = "circor-1"\n', 'model.name = "circor-1"\n', "model = {}\n"]
    )
    def test_a_bundle_alone_changes_only_the_model(self, device, stick, model):
        device.config.write_text(model + device.config.read_text().removeprefix("version = 1"))
        put_bundle(stick / "model")
        device.sync(stick)
        assert model_of(device) == "clinic"
        assert "# Ours." in device.config.read_text()

    def test_a_model_stays_until_another_is_named_and_only_two_are_kept(self, device, stick):
        for name in ("first", "second", "third"):
            put_bundle(stick / "model", name)
            device.sync(stick)
            shutil.rmtree(stick / "model")
        assert len(list((device.store.folder / "models").iterdir())) == 2
        (stick / "device.toml").write_text(SETTINGS)
        device.sync(stick)
        assert model_of(device) == "third"
        (stick / "device.toml").write_text(SETTINGS + '[model]\nname = "circor-1"\n')
        device.sync(stick)
        assert model_of(device) == "circor-1"
        device.config.with_name("device.toml.previous").replace(device.config)
        assert model_of(device) == "third"
