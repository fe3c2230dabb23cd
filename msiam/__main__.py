"""`python -m msiam`."""

from msiam.cli.main import main

if __name__ == "__main__":
    main()
