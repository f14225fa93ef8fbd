"""Describe a Raspberry Pi's processor to the programs that QEMU runs.

QEMU shows them the host's /proc and /sys unless the emulated root has files of the same name.
ai-edge-litert's cpuinfo library sizes a table of caches from the core that /proc/cpuinfo names, so
it crashes when that file describes an x86 host. A real Pi's kernel names its core.
"""

from dataclasses import dataclass
from pathlib import Path

CORES = 4
_ALL_CORES = f"0-{CORES - 1}"
_ARMV8_0 = "fp asimd evtstrm crc32 cpuid"
_ARMV8_2 = f"{_ARMV8_0} aes pmull sha1 sha2 atomics fphp asimdhp asimdrdm lrcpc dcpop asimddp"


@dataclass(frozen=True)
class Board:
    name: str
    cpu: str
    part: int
    features: str
    l2_size: str
    l2_is_shared: bool

    def describe_in(self, root: Path) -> None:
        files = {"kernel_max": "255"} | dict.fromkeys(("possible", "present", "online"), _ALL_CORES)
        for core in range(CORES):
            about = {
                "topology/physical_package_id": "0",
                "topology/core_id": str(core),
                "topology/core_siblings_list": _ALL_CORES,
                "topology/cluster_cpus_list": _ALL_CORES,
                "cache/index2/level": "2",
                "cache/index2/size": self.l2_size,
                "cache/index2/shared_cpu_list": _ALL_CORES if self.l2_is_shared else str(core),
            }
            files |= {f"cpu{core}/{name}": text for name, text in about.items()}
        for name, text in files.items():
            _write(root / "sys/devices/system/cpu" / name, text)
        _write(root / "proc/cpuinfo", "\n".join(map(self._core, range(CORES))))

    def _core(self, number: int) -> str:
        return (
            f"processor\t: {number}\nFeatures\t: {self.features}\nCPU implementer\t: 0x41\n"
            f"CPU architecture: 8\nCPU variant\t: 0x0\nCPU part\t: {self.part:#x}\n"
            "CPU revision\t: 0\n"
        )


ZERO_2 = Board("Pi Zero 2 W and 3", "cortex-a53", 0xD03, _ARMV8_0, "512K", l2_is_shared=True)
BOARDS = (
    ZERO_2,
    Board("Pi 4", "cortex-a72", 0xD08, _ARMV8_0, "1024K", l2_is_shared=True),
    Board("Pi 5", "cortex-a76", 0xD0B, _ARMV8_2, "512K", l2_is_shared=False),
)


def _write(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"{text}\n")
