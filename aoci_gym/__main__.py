"""The entry point of the `aoci` process, which `python -m aoci_gym` runs too."""

import sys

from aoci_gym._util import interrupts


def main() -> int:
    """Takes charge of Ctrl-C, runs the command of this process, and returns its exit code."""
    interrupts.end_process_on_ctrl_c()
    from aoci_gym import cli  # slow enough to be interrupted

    return cli.main()


if __name__ == "__main__":
    sys.exit(main())
