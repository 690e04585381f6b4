"""Tables and labels for the terminal and for figures."""
