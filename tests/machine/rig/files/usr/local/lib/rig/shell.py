"""Run the host's shell commands as root: one JSON line in, one JSON line out."""

import json
import subprocess
import time

with open("/dev/virtio-ports/shell", "r+b", buffering=0) as port:  # noqa: PTH123
    requests = open(port.fileno(), "rb", closefd=False)  # noqa: SIM115
    replies = open(port.fileno(), "wb", closefd=False)  # noqa: SIM115
    reply = {}
    while True:
        replies.write(json.dumps(reply | {"uptime_s": time.monotonic()}).encode() + b"\n")
        replies.flush()
        # An empty command only asks for the time.
        if command := json.loads(requests.readline()):
            done = subprocess.run(
                ["sh", "-ec", command],
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
                errors="replace",
            )
            reply = {"status": done.returncode, "output": done.stdout, "errors": done.stderr}
        else:
            reply = {}
