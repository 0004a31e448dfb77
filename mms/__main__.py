import sys
from pathlib import Path

if __name__ == "__main__":
    # Python puts the working folder first, where a user's schemes.py would hide our package.
    if sys.path[0] == str(Path.cwd()) != str(Path(__file__).parents[1]):
        sys.path.append(sys.path.pop(0))
    from mms.cli import main

    sys.exit(main())
