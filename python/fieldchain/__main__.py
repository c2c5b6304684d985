import sys

from fieldchain._cli import main

sys.exit(main())
