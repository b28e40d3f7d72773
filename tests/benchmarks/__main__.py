"""Run every benchmark, or those named, one after another and each in a process of its own."""

import subprocess
import sys
from pathlib import Path

NAMES = sorted(path.stem for path in Path(__file__).parent.glob("[a-z]*.py"))


def main(names):
    if unknown := set(names) - set(NAMES):
        return f"There is no benchmark {', '.join(sorted(unknown))}. Choose among: {', '.join(NAMES)}."
    failed = []
    for name in names or NAMES:
        print(f"\n## {name}\n", flush=True)
        if subprocess.run([sys.executable, "-m", f"tests.benchmarks.{name}"], check=False).returncode:
            failed.append(name)
    return f"These did not finish: {', '.join(failed)}." if failed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
