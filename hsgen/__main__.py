"""`python -m hsgen` is the `hsgen` command."""

from hsgen.cli import main

if __name__ == "__main__":
    main()
