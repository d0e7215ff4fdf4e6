"""Prior distributions, and the places where users write them."""
