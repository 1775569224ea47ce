"""Start-up time, against that of importing xarray."""

import subprocess
import sys
import time

COMMANDS = {
    "import xarray": ["-c", "import xarray"],
    "import geoextremes": ["-c", "import geoextremes"],
    "geoextremes --help": ["-m", "geoextremes", "--help"],
    "first use of return_levels": ["-c", "import geoextremes; geoextremes.return_levels"],
}


def seconds(arguments):
    start = time.perf_counter()
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
    return time.perf_counter() - start


best = {name: min(seconds(arguments) for _ in range(7)) for name, arguments in COMMANDS.items()}
for name, taken in best.items():
    print(f"{name:<28}{taken:5.2f} s, {taken / best['import xarray']:.2f} times import xarray")
