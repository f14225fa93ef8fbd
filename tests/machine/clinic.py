"""A device's records and its stick in the middle of a programme, prepared quickly on the host."""

from tests.device.stick.programme import (
    Device,
    new_stick,
    save_findings,
    save_table,
    table,
    type_in_register,
)
from tests.machine.stethoscope import RECORDS

# What people wrote on the stick. A sync may add rows to the first two.
TYPED_FILES = ("register.csv", "labels.csv", "findings-ana.json", "Notes for the nurse.txt")


class Clinic:
    """Exam 1 is on the stick, which people have edited since. Exam 2 is only on the device."""

    def __init__(self, folder):
        self.device = Device(folder / "device")
        (folder / "stick").mkdir()
        self.stick = new_stick(folder / "stick")
        self.device.stick("trust", self.stick)
        first = self.device.name(self.device.examine(seed=1))
        self.device.sync(self.stick)
        type_in_register(self.stick, {first: {"child_code": "4B-17", "group": "São José"}})
        save_findings(self.stick / "findings-ana.json", {"exam": first, "finding": "normal"})
        labels = self.stick / "labels.csv"
        save_table(labels, [row | {"label": "normal"} for row in table(labels)])
        (self.stick / "Notes for the nurse.txt").write_text("Class 4B is back on Monday.\n")
        self.device.examine(seed=2)

    def put_records_in(self, machine):
        """In place of the guest's own. The service keeps no record open between exams."""
        records = machine.share(self.device.store.folder)
        machine.run(
            f"rm -rf {RECORDS}; mv {records} {RECORDS}; chown -R murmurscope: {RECORDS}; "
            f"chmod -R g=u {RECORDS}"
        )

    def typed(self):
        return {name: (self.stick / name).read_bytes() for name in TYPED_FILES}
