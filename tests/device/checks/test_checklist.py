from murmurscope.device.checks import checklist
from murmurscope.device.checks.checklist import FILE, Checklist
from murmurscope.device.exam.view import State
from murmurscope.device.settings.reading import load_config
from murmurscope.device.stick.status import device_status


def done(device):
    checks = Checklist(load_config(device.config).records).checks()
    return [check.part for check in checks if check.status == "ok"]


def test_each_step_is_ticked_as_the_service_sees_it(device, tmp_path, monkeypatch):
    def boot(name, *script):
        def operator():
            yield device.reaches(State.READY)
            for step in script:
                yield from step

        checklist.BOOT_ID.write_text(name)
        device.view = None
        device.run(operator())
        return done(device)

    monkeypatch.setattr(checklist, "BOOT_ID", tmp_path / "boot_id")
    device.configure(sites=1)
    assert done(device) == []
    assert boot("first") == boot("first") == ["start"]
    assert boot("first", device.takes(1), [2], device.hold(7)) == ["start", "exam"]
    assert boot("second") == ["start", "exam", "switch-off"]
    assert boot("third") == ["start", "exam", "switch-off", "power cut"]
    monkeypatch.setattr("murmurscope.device.stick.status.status_text", lambda _: "")
    status = device_status(device.config, "K7M3WX", [])
    assert "ok    power cut" in status and "note  chest piece  Not done yet." in status

    (device.store.folder / FILE).write_text('{"start": 3, "power cut": {"status": "?"}}')
    assert done(device) == ["exam"]
