"""How the time and memory of `run` grow with a bid log, and how soon one past the row limit is refused."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import openpyxl

from auditor.common import limits
from benchmarks.common import timed

RUN = [sys.executable, "-m", "auditor", "run", "vcg", "--instance"]


def write_log(path: Path, count: int) -> None:
    rows = [
        ("lot", "bidder", "bid"),
        *((row // 50, f"firm {row}", 1 + row * 7919 % 10007 / 100) for row in range(count)),
    ]
    if path.suffix == ".csv":
        path.write_text("".join(f"{lot},{bidder},{bid}\n" for lot, bidder, bid in rows))
        return
    page = (book := openpyxl.Workbook(write_only=True)).create_sheet()
    for row in rows:
        page.append(row)
    book.save(path)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for name, group in (("log.csv", ""), ("log.csv", "lot"), ("log.xlsx", "lot")):
            runs = []
            for count in (20_000, 200_000):
                write_log(path := Path(folder, name), count)
                runs.append(timed(*RUN, str(path), "--group-by", group))
            figures = " and ".join(f"{run.seconds:.1f} s, {run.megabytes:.0f} MB" for run in runs)
            print(f"{name}, {'lots of 50' if group else 'one market'}, 20,000 and 200,000 rows: {figures}", flush=True)
        (path := Path(folder, "long.csv")).write_text("lot,bid\n" + "1,5\n" * limits.ROWS)
        started = time.perf_counter()
        refusal = subprocess.run([*RUN, str(path), "--group-by", "lot"], capture_output=True, text=True).stderr
        print(f"after {time.perf_counter() - started:.1f} s: {refusal.rpartition(': ')[2]}", end="")
