"""Runs the command in its arguments, and prints the most memory that it held, in bytes.

A child's figure starts from its parent's, so the parent has to be as small as this.
"""

import resource
import subprocess
import sys

subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
unit: int = 1 if sys.platform == "darwin" else 1024
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * unit)
