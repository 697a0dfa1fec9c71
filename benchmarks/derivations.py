"""Times the two-term free and bridge expansions of some laws, each in a new process, beside a bare start."""

import subprocess
import sys
import time

LAWS = (
    "1/cosh(x/2)**2",
    "Max(1 - abs(x), 0)",
    "1/cosh(x)",
    "student(2.5)",
    "student(0.8)",
    "mix(stable(1.3), stable(1.8))",
)
JOB = """
import sys, derive
law = derive.jump(sys.argv[1])
derive.bridge_maximum(law).expansion(terms=2)
if law.mu > 1:
    derive.free_maximum(law).expansion(terms=2)
"""


def seconds(*arguments: str) -> float:
    started = time.perf_counter()
    subprocess.run([sys.executable, "-c", *arguments], check=True)
    return time.perf_counter() - started


if __name__ == "__main__":
    start = seconds("import sympy")
    for name, *job in [("import derive",) * 2, *((law, JOB, law) for law in LAWS)]:
        print(f"{name:32} {(taken := seconds(*job)):5.2f} s, {taken / start:4.1f} times the import of sympy")
