"""Python runs this at the start of each process of a run under the campaign."""

import sys

if sys.orig_argv[2:4] == ["-m", "bioteleop_nodes"] and sys.orig_argv[4].endswith("source"):
    from faults.tampering import take_orders

    take_orders(sys.orig_argv[4])
