"""The `Model` interface, and a folder or module for each family. `families` is their table."""
