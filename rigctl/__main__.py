import sys

from rigctl.cli import main

sys.exit(main())
