"""`python -m rtbci_apps` is the `rtbci` program."""

from rtbci_apps.cli import main

if __name__ == "__main__":
    main()
