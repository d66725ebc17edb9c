"""Write the demo field without running it: python data_gen/demo_field.py FOLDER [SEED]"""

import sys
from pathlib import Path

from rockcast.experiments.demo import build

if __name__ == "__main__":
    print(build(Path(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 0))
