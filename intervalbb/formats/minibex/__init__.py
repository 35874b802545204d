"""The reader of Minibex, the modelling language of Ibex. The entry point is in `blocks`."""
