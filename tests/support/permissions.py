"""Make file permissions count, which they do not for root."""

import os

_GIVE_UP = "-dac_override,-dac_read_search"
# To put before a command.
WITHOUT_PRIVILEGES = (
    [] if os.geteuid() else ["setpriv", f"--bounding-set={_GIVE_UP}", f"--inh-caps={_GIVE_UP}"]
)
