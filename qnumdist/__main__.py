"""Lets `python -m qnumdist` stand in for the command."""

from qnumdist.cli.main import main

if __name__ == "__main__":
    main()
