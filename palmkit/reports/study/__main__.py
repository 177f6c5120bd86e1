import sys
from pathlib import Path

from palmkit.reports.study.page import write_report

if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("usage: python -m palmkit.reports.study FOLDER")
    write_report(Path(sys.argv[1]))
