"""The linear relaxation of a larger model: a sparse simplex method, and cuts that boxes inherit."""
