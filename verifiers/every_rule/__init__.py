"""Claims about every choice function on some contracts: finding one, and listing them all."""
