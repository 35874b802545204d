"""The reader of Minibex, the modelling language of Ibex. `blocks` is the way in."""
