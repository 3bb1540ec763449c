"""`matrix`: the Lefkovitch model of any sex and age classes, and bare matrices."""
