"""`murmurscope demo`."""

import argparse
import json

from murmurscope.analysis.signal import synthetic
from murmurscope.cli.options import add_model_options, load_screener
from murmurscope.cli.table import print_findings

SECONDS, RATE = 15, 4000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="one JSON object a line")
    add_model_options(parser)


def run(args: argparse.Namespace) -> int:
    screener = load_screener(args)
    signals = {
        "synthetic normal heart": synthetic.heart(SECONDS, RATE),
        "synthetic murmur": synthetic.heart(SECONDS, RATE, murmur=True),
        "synthetic noise": synthetic.noise(SECONDS, RATE),
    }
    findings = [(name, screener.screen(signal, RATE)) for name, signal in signals.items()]
    if args.json:
        for name, finding in findings:
            print(json.dumps({"file": name, **finding.as_dict()}))
    else:
        print(f"Three synthetic signals, not patients, judged by model {screener.model_name}.\n")
        print_findings(findings)
    return 0
