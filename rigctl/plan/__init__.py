"""TOML and quantities in, frozen validated objects out."""
