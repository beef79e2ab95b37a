"""`python -m sdr_pws` is the `sdr-pws` command."""

from sdr_pws.cli import main

if __name__ == "__main__":
    main()
