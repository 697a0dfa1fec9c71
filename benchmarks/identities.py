"""Verifies identities from a public table, each beside a twin with a 1% slip, and counts the verdicts.

    python benchmarks/identities.py [FILE]

FILE is a claim file whose results stand alone, and whose checks all have `equals`. Where that is 0, the
formula must be a sum of terms. The exit code is 1 if a verdict is wrong, or if fewer than 95% of the
identities or of the slips are decided.
"""

import argparse
import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

import yaml

import verify
from derive import SparreError
from derive.claims.reader import read_claims

LEAST_DECIDED = 0.95
Entry = dict[str, Any]


def with_slip(identity: Entry) -> Entry:
    """The twin, with 1.01 times the right side or, if that is 0, times the first term on the left."""
    twin = identity | {"id": f"{identity['id']}_slip"}
    checks = identity["checks"]
    if all(str(check["equals"]) == "0" for check in checks):
        return twin | {"formula": f"1.01*{identity['formula']}"}
    return twin | {"checks": [check | {"equals": f"1.01*({check['equals']})"} for check in checks]}


def judge(entries: list[Entry], folder: Path) -> dict[str, tuple[str, str]]:
    """The verdict on each entry by its id, with the reason. A confirmation by proof is "proved"."""
    verdicts, accepted = {}, []
    for entry in entries:
        # A file to each entry, since one that cannot be read makes Sparre refuse its whole file.
        path = folder / f"{entry['id']}.yaml"
        path.write_text(yaml.safe_dump({"results": [entry]}, sort_keys=False), encoding="utf-8")
        try:
            read_claims(path)
        except SparreError as error:
            verdicts[entry["id"]] = "refused", str(error).replace(str(path), path.name)
        else:
            accepted.append(path)
    for result in verify.run(*accepted, effort="standard", workers=2).results if accepted else ():
        finding = next(check.weakest for check in result.checks if check.verdict == result.verdict)
        proved = result.verdict == "confirmed" and all(check.proof for check in result.checks)
        reason = ": ".join(filter(None, (finding.where, finding.detail)))
        verdicts[result.id] = "proved" if proved else result.verdict, reason
    return verdicts


def main(path: Path) -> int:
    """Prints each entry that is undecided or wrongly decided, and then the counts. Returns the exit code."""
    identities = yaml.safe_load(path.read_text(encoding="utf-8"))["results"]
    slips = [with_slip(identity) for identity in identities]
    with tempfile.TemporaryDirectory() as folder:
        verdicts = judge(identities + slips, Path(folder))

    true, false = Counter[str](), Counter[str]()
    for entries, counts, right in (identities, true, ("confirmed", "proved")), (slips, false, ("refuted",)):
        for entry in entries:
            verdict, reason = verdicts[entry["id"]]
            counts[verdict] += 1
            if verdict not in right:
                mark = "" if verdict in ("inconclusive", "refused") else "WRONGLY "
                print(f"{entry['id']}: {mark}{verdict}: {reason}")

    total, both = len(identities), true + false
    confirmed = true["confirmed"] + true["proved"]
    wrong = true["refuted"] + false["confirmed"] + false["proved"]
    print(f"true ones confirmed  {confirmed} of {total}, {true['proved']} of them by proof")
    print(f"slips refuted        {false['refuted']} of {total}")
    print(f"inconclusive         {both['inconclusive'] + both['refused']}, {both['refused']} of them refused")
    print(f"wrong                {wrong}")
    return int(wrong > 0 or min(confirmed, false["refuted"]) / total < LEAST_DECIDED)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file", nargs="?", type=Path, default=Path(__file__).with_suffix(".yaml"))
    sys.exit(main(parser.parse_args().file))
