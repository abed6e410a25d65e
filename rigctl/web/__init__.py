"""The web page and its API. It runs in a process of its own, so that no browser can delay a stop."""
