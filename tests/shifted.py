"""Run the real command line with the time taken from the file that CLOCK_FILE names."""

import os
import time
from pathlib import Path

from pool.cli.main import main

if __name__ == "__main__":
    time.time = lambda: float(Path(os.environ["CLOCK_FILE"]).read_text())
    main()
