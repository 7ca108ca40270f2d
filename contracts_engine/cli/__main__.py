"""`python -m contracts_engine.cli` is `contracts-engine`."""

from contracts_engine.cli import main

if __name__ == "__main__":
    main()
