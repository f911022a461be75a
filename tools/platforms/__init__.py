"""Builds the engine for every platform, and sets up the systems on which it is tested."""
