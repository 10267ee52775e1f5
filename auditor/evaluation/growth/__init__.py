"""How a mechanism's running time grows with the agents. It gives a figure, and no verdict."""
