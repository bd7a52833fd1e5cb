"""`python -m dissent` is the `dissent` command."""

from dissent._command import main

if __name__ == "__main__":
    main()
