"""`python -m greyjax` is the command."""

from greyjax._cli import main

if __name__ == "__main__":
    main()
