"""The card image: the plain files on its boot partition, which are applied at each start."""
