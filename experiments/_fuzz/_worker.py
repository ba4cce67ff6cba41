"""Runs the cases under the caps: `python -m experiments._fuzz._worker FOLDER CASES SEED`."""

import json
import resource
import signal
import sys
import time
import traceback
from pathlib import Path
from random import Random
from typing import Any

from experiments import end_of_set_up
from experiments._fuzz import CASE_SECONDS, EXTRA_MEBIBYTES
from experiments._fuzz._damage import damage_bytes, damage_stored, damage_text, damage_toml
from experiments._fuzz._readers import READERS, Reader
from jaxowt import InputError


def _write_case(random: Random, reader: Reader, path: Path) -> None:
    data = random.choice(reader.samples)
    is_text = data.isascii() and b"\0" not in data
    if random.random() < 0.2 or (reader.form == "table" and not is_text):
        path.write_bytes(damage_bytes(random, data))
    elif reader.form == "stored":
        path.write_bytes(data)
        damage_stored(random, path, path)
    else:
        damage = damage_toml if reader.form == "toml" else damage_text
        encoding = random.choice(["utf-8"] * 4 + ["utf-16", "cp1252"])
        path.write_bytes(damage(random, data.decode()).encode(encoding, "replace"))


def _outcome(reader: Reader, path: Path) -> str:
    signal.setitimer(signal.ITIMER_PROF, CASE_SECONDS)  # Unhandled, so it stops native code too.
    try:
        reader.read(path)
    except InputError as error:
        # The files beside a study are named as they are in it, and a sensor names a lacking column.
        named = str(path.parent) in str(error) or reader.form == "stored"
        return "refused" if named else f"a refusal that names no file: {str(error)[:200]}"
    except KeyboardInterrupt:
        raise
    except BaseException as error:  # A panic in a Rust library is no `Exception`.
        frames = traceback.extract_tb(error.__traceback__)
        last = [frame for frame in frames if "jaxowt" in Path(frame.filename).parts] or frames
        return f"{Path(last[-1].filename).name}:{last[-1].lineno}: {repr(error)[:200]}"
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    return "read"


def _cap_memory() -> None:
    status = Path("/proc/self/status").read_text().split()
    held = int(status[status.index("VmData:") + 1]) << 10
    hard = resource.getrlimit(resource.RLIMIT_DATA)[1]
    resource.setrlimit(resource.RLIMIT_DATA, (held + (EXTRA_MEBIBYTES << 20), hard))


def main(folder: Path, cases: dict[str, int], seed: int) -> None:
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    path = folder / "input"
    readers = {name: READERS[name](path) for name in cases}
    for reader in readers.values():  # Whole files must be read, and start the libraries' threads.
        for sample in reader.samples:
            path.write_bytes(sample)
            reader.read(path)
    end_of_set_up()
    _cap_memory()
    result: dict[str, dict[str, Any]] = {}
    for name, reader in readers.items():
        tally = result[name] = {"read": 0, "refused": 0, "faults": [], "slowest": 0.0}
        for number in range(cases[name]):
            (folder / "case").write_text(case := f"{name}, seed {seed}, case {number}")
            _write_case(Random(case), reader, path)
            start = time.process_time()
            outcome = _outcome(reader, path)
            tally["slowest"] = max(tally["slowest"], time.process_time() - start)
            if outcome in ("read", "refused"):
                tally[outcome] += 1
            else:
                tally["faults"].append(f"case {number}: {outcome}")
    (folder / "result").write_text(json.dumps(result))


if __name__ == "__main__":
    main(Path(sys.argv[1]), json.loads(sys.argv[2]), int(sys.argv[3]))
