"""`python -m scanscape` is the command `scanscape`."""

import sys

from .command import main

sys.exit(main())
