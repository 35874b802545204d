"""All that proposes points. A bug here can cost time, but cannot make a bound false."""
