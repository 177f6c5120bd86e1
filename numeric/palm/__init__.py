"""Palm weights over `missed` and `detected`, the u and b to which every representation reduces."""
