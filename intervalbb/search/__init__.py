"""The branch-and-bound loop and its replaceable parts."""
