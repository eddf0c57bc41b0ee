"""Run the real command line with the time taken from the file that CLOCK_FILE names.

The machine's uptime moves with it, so a change there is time passing and no step of the clock.
"""

import os
import time
from pathlib import Path

from participants import clock
from pool.cli.main import main

if __name__ == "__main__":
    time.time = clock.uptime_s = lambda: float(Path(os.environ["CLOCK_FILE"]).read_text())
    main()
