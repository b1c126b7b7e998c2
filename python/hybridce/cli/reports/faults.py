"""What the commands that read samples say about their faults."""

import sys
from collections import Counter
from collections.abc import Iterable, Iterator

from tqdm import tqdm

from ...model.link import Link
from ...radio import faults
from ...radio.reception.collector import Sweep
from ...radio.reception.receiver import Receiver


def noting_faults(sweeps: Iterable[Sweep]) -> Iterator[Sweep]:
    """At the end, it prints the last text of each fault."""
    counts: Counter[str] = Counter()
    texts, total = {}, 0
    try:
        for pilots, tags in sweeps:
            total += 1
            for fault in faults.split(tags.get("faults", "")):
                texts[faults.name(fault)] = fault
                counts[faults.name(fault)] += 1
            yield pilots, tags
    finally:
        for name, count in counts.most_common():
            tqdm.write(f"In {count} of {total} sweeps, {texts[name]}", sys.stderr)


def why_none(receiver: Receiver, link: Link) -> str:
    """What follows the message that no sweep was found."""
    fault = receiver.explain()
    if not fault and link.preamble and link.preamble_beams == "first":
        return '. Steered beams need a link with preamble_beams="wide" at both ends'
    advice = " (for a raw capture, give --datatype)" * fault.startswith("wrong sample format")
    return f". The cause is {fault}{advice}" if fault else ""
