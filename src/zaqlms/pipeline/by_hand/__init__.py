"""Which results a notebook shows, above all when it is run by hand. Start with `source`."""
