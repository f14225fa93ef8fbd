"""`murmurscope stick`: prepare a USB stick, trust it, and exchange exams and settings with it."""

import argparse
import json
import os
from contextlib import closing
from pathlib import Path

from murmurscope.cli.store_options import add_store_options, open_store
from murmurscope.common.terminal import printable, warn
from murmurscope.device.settings.reading import DEFAULT_PATH, salvage_config
from murmurscope.device.stick.state import Announcer, Progress, StickState
from murmurscope.errors import ConfigError, MurmurscopeError, UsageError, require_unix
from murmurscope.records.stick.files.drive import Drive, short_reason
from murmurscope.records.stick.pairing import trust
from murmurscope.records.stick.pairing.limit import (
    ANY_DEVICE,
    Limit,
    parse_limit,
    read_limit,
    write_limit,
)
from murmurscope.records.stick.pairing.secret import (
    PAIRING_FILE,
    StickKey,
    UntrustedError,
    prepare_stick,
    read_key,
)

# Where systems mount sticks. A missing folder there is a typing mistake, and is never created.
_MOUNT_FOLDERS = ("/media", "/mnt", "/run/media", "/Volumes")
_NO_LIMIT = "This stick takes every exam."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(required=True, dest="action", metavar="ACTION")
    new = actions.add_parser("new", help="on a laptop: give a stick its secret")
    limit = actions.add_parser("limit", help="on a laptop: take exams only from a date or number")
    refresh = actions.add_parser("refresh", help="on a laptop: rebuild the stick's pages")
    erase = actions.add_parser("erase", help="on a laptop: erase a child from the stick")
    trusting = actions.add_parser("trust", help="on the device: trust a stick")
    listing = actions.add_parser("list", help="the sticks that the device knows")
    revoke = actions.add_parser("revoke", help="stop trusting a stick")
    sync = actions.add_parser("sync", help="what plugging a stick in runs")
    admit = actions.add_parser("admit", help="for the systemd unit: check trust, writing nothing")
    release = actions.add_parser("release", help="for the systemd unit: show a sync's outcome")
    for action in (new, limit, refresh, erase, trusting, sync, admit, release):
        action.add_argument("stick", type=Path, metavar="DIR", help="where the stick is mounted")
    new.add_argument("--name", default="", help="what `stick list` calls it, such as its owner")
    starts = limit.add_mutually_exclusive_group()
    for options in (new, starts):
        options.add_argument(
            "--from",
            dest="starts",
            action="append",
            metavar="START",
            help="take only exams from this date (2026-03-01), number (41), or device's number "
            "(K7M3WX:41) onwards; may be repeated",
        )
    starts.add_argument("--all", action="store_true", help="take every exam again")
    refresh.add_argument("--language", metavar="CODE", help="default: the pages' present one")
    erase.add_argument("child", metavar="CHILD", help="a child's code, or an exam's name")
    erase.add_argument("--yes", action="store_true", help="without it, only list the exams")
    revoke.add_argument("stick", metavar="STICK", help="its ID or name, or where it is mounted")
    for action in (trusting, listing, revoke):
        add_store_options(action, sticks=False)
    for action in (sync, admit):
        action.add_argument(
            "--config", type=Path, default=DEFAULT_PATH, metavar="FILE", help="default: %(default)s"
        )
    for action in (sync, admit, release):
        action.add_argument(
            "--node",
            type=Path,
            required=action is not sync,
            metavar="DEVICE",
            help="for the systemd unit: the partition that it mounted",
        )
    for action in (listing, sync):
        action.add_argument("--json", action="store_true", help="print one JSON object a line")


def run(args: argparse.Namespace) -> int:
    actions = {
        "new": _new,
        "limit": _limit,
        "refresh": _refresh,
        "erase": _erase,
        "trust": _trust,
        "list": _list,
        "revoke": _revoke,
        "sync": _sync,
        "admit": _admit,
        "release": _release,
    }
    return actions[args.action](args)


def _new(args: argparse.Namespace) -> int:
    limit = parse_limit(args.starts) if args.starts else None
    existed = args.stick.exists()
    if not existed and any(map(args.stick.absolute().is_relative_to, _MOUNT_FOLDERS)):
        raise UsageError(
            f"There is no {args.stick}. Plug the stick in, and name the folder where it is mounted."
        )
    key, is_new = prepare_stick(args.stick, args.name)
    _say(f"Prepared {_called(key)}." if is_new else f"This is {_called(key)}; its secret was kept.")
    if limit:
        _set_limit(args.stick, limit)
    if not os.path.ismount(args.stick.resolve()):
        warn(
            f"{args.stick} {'is' if existed else 'did not exist, and was created as'} an ordinary "
            "folder: no stick is mounted there. If you meant a stick, check its mount point."
        )
    _say(
        f"To pair a device with it, copy {PAIRING_FILE.format(key.id)} from the stick to the "
        "device's card (bootfs), or run `murmurscope stick trust DIR` on the device."
    )
    return 0


def _limit(args: argparse.Namespace) -> int:
    _key_on(args.stick)  # Fails if the folder is not a prepared stick.
    if args.starts or args.all:
        _set_limit(args.stick, parse_limit(args.starts or ()))
    else:
        with closing(Drive(args.stick)) as drive:
            _say(read_limit(drive).description() or _NO_LIMIT)
    return 0


def _set_limit(stick: Path, limit: Limit) -> None:
    with closing(Drive(stick)) as drive:
        write_limit(drive, limit)
    _say(f"{limit.description() or _NO_LIMIT} Exams that are already on it stay.")
    if limit.first_numbers and not (limit.first_day or ANY_DEVICE in limit.first_numbers):
        _say("A device that is not named here gives it every exam.")


def _refresh(args: argparse.Namespace) -> int:
    from murmurscope.records.stick.refresh import refresh

    worklist, notes = refresh(args.stick, args.language)
    for note in notes:
        warn(note)
    if worklist.counts and worklist.counts.no_code:
        _say(f"Exams with no child's code: {worklist.counts.no_code}.")
    _say(
        f"To refer: {len(worklist.refer)}. To be listened to: {len(worklist.listen)}. "
        f"To repeat: {len(worklist.repeat)}. Waiting for an echo: {len(worklist.echo)}. "
        f"Wrote {args.stick / 'index.html'}"
    )
    return 0


def _erase(args: argparse.Namespace) -> int:
    from murmurscope.records.stick.exams.erasing import ask_to_erase
    from murmurscope.records.stick.refresh import exams_of, refresh

    copies = exams_of(args.stick, args.child)
    names = ", ".join(copy.name for copy in copies)
    if not args.yes:
        raise UsageError(f"This would erase {names} for good. Add --yes to do it.")
    with closing(Drive(args.stick)) as drive:
        ask_to_erase(drive, copies)
    for note in refresh(args.stick)[1]:
        warn(note)
    _say(f"Erased {names} from the stick. On the device, use `murmurscope records delete`.")
    return 0


def _trust(args: argparse.Namespace) -> int:
    key = _key_on(args.stick)
    trust.trust(open_store(args).folder, key)
    _say(f"This device now trusts {_called(key)}. Whoever holds it can copy every exam.")
    return 0


def _list(args: argparse.Namespace) -> int:
    sticks = trust.known_sticks(open_store(args).folder)
    if not sticks:
        warn("This device knows no stick.")
    for stick in sticks:
        key, on_boot = stick.key, stick.on_boot_partition
        if args.json:
            facts = {"trusted": not stick.revoked, "on_boot_partition": on_boot}
            print(json.dumps({"stick": key.id, "name": key.name} | facts))
        else:
            state = "revoked" if stick.revoked else "trusted" + on_boot * " (boot partition)"
            _say(f"{key.id}  {state}  {key.name}".rstrip())
    return 0


def _revoke(args: argparse.Namespace) -> int:
    records, wanted = open_store(args).folder, args.stick
    # An ID or a name comes first: a lost stick is not at hand, and a name may hold a slash.
    if not trust.sticks_called(records, wanted) and os.path.isdir(wanted):  # noqa: PTH112
        wanted = _key_on(Path(wanted)).id
    for key in trust.revoke(records, wanted):
        _say(f"Revoked {_called(key)}. It keeps the exams that are already on it.")
    return 0


def _sync(args: argparse.Namespace) -> int:
    require_unix("Syncing", "Plug the stick into the device, or use `murmurscope stick refresh`.")
    if not args.config.is_file():
        raise ConfigError(f"There is no {args.config}. Name the device's settings with --config.")
    from murmurscope.device.stick.sync import sync

    done = sync(args.stick, args.config, Announcer(args.node).show)
    if args.json:
        keys = ("state", "device", "copied", "lacking", "update", "errors", "paired")
        print(json.dumps({key: getattr(done, key) for key in keys}))
    else:
        if done.paired:
            _say("This stick is now paired.")
        if done.device:
            _say(f"Device {done.device}. Exams copied: {done.copied} of {done.lacking} new.")
        for note in done.notes:
            _say(note)
        for line in "\n".join(done.errors).splitlines():
            warn(line)
    return int(done.state is not StickState.DONE or bool(done.errors))


def _admit(args: argparse.Namespace) -> int:
    """The unit repairs a stick, and mounts it for writing, only if this succeeds."""
    announcer = Announcer(args.node)
    try:
        records = salvage_config(args.config).records.folder
        with closing(Drive(args.stick)) as drive:
            if not trust.is_invited(records, drive):
                trust.require_trust(records, read_key(drive))
    except UntrustedError:
        announcer.show(Progress(StickState.REFUSED))
        raise
    except MurmurscopeError as error:
        announcer.show(Progress(StickState.FAILED, reason=short_reason(error)))
        raise
    announcer.admit()
    return 0


def _release(args: argparse.Namespace) -> int:
    Announcer(args.node).release(still_mounted=os.path.ismount(args.stick))
    return 0


def _key_on(folder: Path) -> StickKey:
    with closing(Drive(folder)) as drive:
        return read_key(drive)


def _called(key: StickKey) -> str:
    return f"stick {key.id}" + (f" ({key.name})" if key.name else "")


def _say(message: str) -> None:
    print(printable(message))
